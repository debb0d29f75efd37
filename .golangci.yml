version: "2"

run:
  relative-path-mode: gomod

linters:
  default: standard # errcheck, govet, ineffassign, staticcheck, unused
  enable:
    - asasalint
    - bidichk
    - bodyclose
    - copyloopvar
    - depguard
    - durationcheck
    - errname
    - errorlint
    - exhaustive
    - gocheckcompilerdirectives
    - gocritic
    - godox
    - intrange
    - makezero
    - misspell
    - nilnesserr
    - nolintlint
    - nosprintfhostport
    - reassign
    - revive
    - unconvert
    - usestdlibvars
    - wastedassign

  settings:
    depguard:
      rules:
        # The domain is pure. This is a list of what it may import, so that nothing new slips in.
        domain:
          list-mode: strict
          files: ["${base-path}/billing/*.go", "!$test"]
          allow: [bytes, cmp, crypto/sha256, encoding, errors, fmt, golang.org/x/text, hash, iter, maps, math$, math/big,
                  math/bits, net/mail, net/url, reflect, regexp, slices, sort, strconv, strings, time, unicode,
                  github.com/purser-billing/purser/billing/internal/dunning,
                  github.com/purser-billing/purser/billing/internal/ledger,
                  github.com/purser-billing/purser/billing/internal/money,
                  github.com/purser-billing/purser/billing/internal/period,
                  github.com/purser-billing/purser/billing/internal/terms,
                  github.com/purser-billing/purser/billing/internal/usage,
                  github.com/purser-billing/purser/billing/internal/wording]
        # Each package below the domain has one subject. None knows of a tenant, of Stripe or of another.
        subjects:
          list-mode: strict
          files: ["${base-path}/billing/internal/{dunning,ledger,terms,usage,wording}/*.go", "!$test"]
          allow: [bytes, cmp, encoding, errors, fmt, iter, maps, math$, math/big, regexp, slices, sort, strconv, strings, time,
                  github.com/purser-billing/purser/billing/internal/money,
                  github.com/purser-billing/purser/billing/internal/period]
        # The values that they share depend on nothing.
        values:
          list-mode: strict
          files: ["${base-path}/billing/internal/{money,period}/*.go", "!$test"]
          allow: [math/big, time]
        # The packages around the domain declare the interfaces they need from storage.
        billing:
          list-mode: lax
          files: ["${base-path}/billing/**", "!$test"]
          deny:
            - {pkg: github.com/purser-billing/purser/store, desc: declare an interface and let cmd wire the store in}
            - {pkg: github.com/purser-billing/purser/deploy, desc: billing does not know how it is run}
            - {pkg: github.com/jackc/pgx, desc: SQL belongs in store}
        # The log knows nothing of what it carries.
        events:
          list-mode: lax
          files: ["${base-path}/events/**", "!${base-path}/events/ingress/**", "!$test"]
          allow:
            - github.com/purser-billing/purser/events
          deny:
            - {pkg: github.com/purser-billing/purser, desc: events imports nothing else of the project}
        # Ingress keeps accepting while everything else is down.
        ingress:
          list-mode: lax
          files: ["${base-path}/events/ingress/**", "!$test"]
          allow:
            - github.com/purser-billing/purser/events
            - github.com/purser-billing/purser/stripe$
          deny:
            - {pkg: github.com/purser-billing/purser, desc: ingress imports only events and stripe}
        # The Stripe wrapper knows no tenants.
        stripe:
          list-mode: lax
          files: ["${base-path}/stripe/**", "!$test"]
          allow:
            - github.com/purser-billing/purser/stripe
          deny:
            - {pkg: github.com/purser-billing/purser, desc: stripe imports nothing else of the project}
        # Nor does the wallet client.
        wallet:
          list-mode: lax
          files: ["${base-path}/wallet/**", "!$test"]
          allow:
            - github.com/purser-billing/purser/wallet
          deny:
            - {pkg: github.com/purser-billing/purser, desc: wallet imports nothing else of the project}
        # The store holds the domain's state and nothing more.
        store:
          list-mode: lax
          files: ["${base-path}/store/**", "!$test"]
          allow:
            - github.com/purser-billing/purser/store
            - github.com/purser-billing/purser/billing$
            - github.com/purser-billing/purser/billing/projection$
          deny:
            - {pkg: github.com/purser-billing/purser, desc: store imports only billing and its projection}
        # Tests of the leaves may add the simulators and the embedded servers, but no billing.
        tests:
          list-mode: lax
          files: ["${base-path}/events/**_test.go", "${base-path}/stripe/**_test.go", "${base-path}/wallet/**_test.go"]
          deny:
            - {pkg: github.com/purser-billing/purser/billing, desc: test this from billing or cmd}
            - {pkg: github.com/purser-billing/purser/store, desc: test this from billing or cmd}
        # Nothing depends on the wiring.
        commands:
          list-mode: lax
          files: ["!${base-path}/cmd/**"]
          deny:
            - {pkg: github.com/purser-billing/purser/cmd, desc: nothing imports cmd}
        # What only tests may use.
        product:
          list-mode: lax
          files: ["!$test"]
          deny:
            - {pkg: github.com/stripe/stripe-go, desc: the wrapper in stripe is our own}

    errcheck:
      exclude-functions:
        # After a commit it fails by design, and otherwise the first error is the one to report.
        - (github.com/jackc/pgx/v5.Tx).Rollback

    exhaustive:
      # A default case is a decision about the rest.
      default-signifies-exhaustive: true

    nolintlint:
      require-explanation: true
      require-specific: true

    revive:
      rules:
        - name: context-as-argument
          arguments: [{allowTypesBefore: "*testing.T,testing.TB"}] # test helpers take t first
        - name: context-keys-type
        - name: dot-imports
        - name: early-return
        - name: error-return
        - name: exported
        - name: file-length-limit
          arguments: [{max: 400}]
          exclude: [TEST]
        - name: indent-error-flow
        - name: package-comments
        - name: receiver-naming
        - name: superfluous-else
        - name: unexported-return
        - name: var-declaration

    staticcheck:
      checks:
        - all
        - -ST1000 # revive checks package comments
        - -ST1005 # errors may start with a name, such as Stripe or Postgres
        - -ST1020 # revive checks the comments of exported names, as for the next two
        - -ST1021
        - -ST1022
        - -QF1001 # De Morgan's law does not always make a condition clearer
        - -QF1008 # naming an embedded field can say where a method comes from

  exclusions:
    presets:
      # Close and printing. Code that writes a file checks Close itself.
      - std-error-handling
    paths:
      # Some npm packages ship Go files.
      - node_modules
    rules:
      # Test helpers return responses whose body they have read and closed, which the linter cannot see.
      - {path: _test\.go$, linters: [bodyclose]}

formatters:
  enable: [gofmt, goimports]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
