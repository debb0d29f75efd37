.DEFAULT_GOAL := help
SHELL := bash
.SHELLFLAGS := -eu -o pipefail -c

SQLC          := github.com/sqlc-dev/sqlc/cmd/sqlc@v1.31.1
GOLANGCI_LINT := github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.15.0
OASDIFF_MODULE := github.com/oasdiff/oasdiff@v1.39.0
STRIPE_MOCK_MODULE := github.com/stripe/stripe-mock@v0.203.0

VERSION   ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo dev)
FUZZTIME  ?= 5s
RACE      ?= -race
JOBS      ?= $(shell expr $$(getconf _NPROCESSORS_ONLN) + 2)
RELEASE   ?= v2
PLATFORMS ?= linux/amd64 linux/arm64 darwin/amd64 darwin/arm64
TAGS      := interop,browser,soak,sabotage,bench,compat
E2E       := cmd/purser/internal/e2e
BENCH     := cmd/purser/internal/bench
TOOLS     := bin/golangci-lint bin/sqlc bin/oasdiff bin/stripe-mock

# Tests run in their package's folder, so the path must be absolute.
ifdef PURSER_TESTDATA
override PURSER_TESTDATA := $(if $(filter /%,$(firstword $(PURSER_TESTDATA))),,$(CURDIR)/)$(PURSER_TESTDATA)
export PURSER_TESTDATA
endif

# Debug information is a good part of compiling and linking, and no check reads it.
CHECKS := test scenarios interop browser drills sabotage compat lint $(TOOLS)
$(CHECKS): export GOFLAGS := $(shell go env GOFLAGS) -gcflags=all=-dwarf=false
# The race detector would keep each process for a second after its end.
$(CHECKS): export GORACE ?= atexit_sleep_ms=0
# The linters and the simulation make much garbage. The limit keeps that within a laptop's memory.
lint sabotage: export GOGC ?= 400
lint sabotage: export GOMEMLIMIT ?= 4GiB

# $(call having,PREFIX) lists the packages with such tests, which saves linking all the others.
having = $$(grep -rl --include='*_test.go' --exclude-dir=node_modules '^func $(1)' . | xargs -n1 dirname | sort -u)

# sqlc takes minutes to build, so the check compares checksums of what it last read and wrote.
sqlc-sums = { echo $(SQLC); find store/sqlc.yaml store/migrations store/queries store/internal/db -type f ! -name '.*' | LC_ALL=C sort | xargs cksum; }

# $(call install,NAME,PACKAGE@VERSION,FLAGS) installs a tool into bin/ unless that version is there.
install = @go version -m bin/$(1) 2>/dev/null | grep -E '^\smod\s.*\s$(lastword $(subst @, ,$(2)))\s' >/dev/null \
	|| { echo 'installing $(2)'; GOBIN='$(CURDIR)/bin' go install $(3) $(2); }
# For a tool that runs for seconds, optimizing takes longer than it saves.
UNOPTIMIZED := '-gcflags=all=-N -l -dwarf=false' '-gcflags=std=-dwarf=false' -ldflags=-s
# The linter spends its time in these.
ANALYZERS   := '-gcflags=golang.org/x/tools/...=-dwarf=false' '-gcflags=honnef.co/...=-dwarf=false'

.PHONY: help build run test scenarios interop browser fuzz drills soak sabotage compat baseline bench lint generate check-generated check-alerts dist clean
.PHONY: $(TOOLS)

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "  %-16s %s\n", $$1, $$2 }' Makefile

build: ## Build bin/purser
	go build -ldflags '-X main.version=$(VERSION)' -o bin/purser ./cmd/purser

# tr drops what sets .env apart from ASCII: byte-order marks, the zero bytes of UTF-16, quotes.
run: build ## Run `purser serve` if STRIPE_SECRET_KEY is set, here or in .env, else `purser demo`
	@if [ -n "$${STRIPE_SECRET_KEY:-}" ] || { [ -f .env ] \
		&& LC_ALL=C tr -d '\000\357\273\277\376\377\042\047' <.env | LC_ALL=C tr '\r' '\n' \
		| LC_ALL=C grep -iE '^[[:space:]]*(export[[:space:]]+)?STRIPE_SECRET_KEY[[:space:]]*=[[:space:]]*[^[:space:]#]' >/dev/null; }; \
	then exec bin/purser serve; else exec bin/purser demo; fi

# make lint vets. Here vet would go through every dependency again. Many tests mostly wait, so more run
# than there are cores, and the longest package starts first.
test: ## Run the tests with the race detector
	go test -race -vet=off -p $(JOBS) ./cmd/purser $$(go list ./... | grep -v /$(E2E)/)

scenarios: ## Run the end-to-end scenarios, each on a Purser of its own, with the race detector unless RACE is empty
	go test $(RACE) -vet=off -timeout 30m $$(go list ./$(E2E)/... | grep -v /compat)

interop: bin/stripe-mock deploy/interop/node_modules ## Test against stripe-mock, Nostr peers from npm and the data in PURSER_TESTDATA
	STRIPE_MOCK='$(CURDIR)/bin/stripe-mock' go test -tags interop -run '^TestInterop' $(call having,TestInterop)

browser: deploy/interop/node_modules ## Test the pages in Chromium, which must be on PATH
	go test -tags browser -run '^TestBrowser' $(call having,TestBrowser)

fuzz: ## Run each fuzz test for FUZZTIME
	@go test -list '^Fuzz' ./... \
		| awk '/^Fuzz/ { names[n++] = $$1 } /^ok/ { for (i = 0; i < n; i++) print $$2, names[i]; n = 0 }' \
		| while read -r package name; do \
			echo "$$package $$name"; \
			go test -run '^$$' -fuzz "^$$name\$$" -fuzztime $(FUZZTIME) "$$package" </dev/null; \
		done

drills: ## Recover real processes from a lost disk, a lost database and damaged records, and import 1,000 tenants
	go test -tags soak -run '^TestSoak(Drill|Import)' ./$(E2E)/faults ./$(E2E)/ops

soak: ## Run the long fault simulations and kill tests
	go test -p 1 -tags soak -run '^TestSoak' -timeout 3h -v ./...

sabotage: ## Break billing in one way after another, and expect the simulation to notice each
	go test -tags sabotage -v ./billing/internal/sabotage

compat: bin/oasdiff ## Check that stored logs, the schema, the APIs and the commands of earlier releases still work
	OASDIFF='$(CURDIR)/bin/oasdiff' go test -tags compat -timeout 20m ./cmd/purser/internal/e2e/compat $(ARGS)

baseline: ## Record what `make compat` checks against, for a RELEASE that is not published yet
	$(MAKE) compat ARGS='-update=$(RELEASE)'

bench: build $(BENCH)/peer/node_modules ## Run the benchmarks; ARGS=--help lists the options
	go run -tags bench ./$(BENCH) $(ARGS)

lint: bin/golangci-lint ## Lint and vet all code, under every build tag
	bin/golangci-lint run --build-tags $(TAGS) ./...
	go vet -tags $(TAGS) ./...

generate: bin/sqlc ## Generate Go from the SQL in store/
	bin/sqlc generate -f store/sqlc.yaml
	$(sqlc-sums) >store/sqlc.sum

check-generated: ## Fail if the SQL or its Go has changed since `make generate`
	@$(sqlc-sums) | diff store/sqlc.sum - || { echo 'run make generate' >&2; exit 1; }

check-alerts: ## Check and test the alert rules; needs promtool
	promtool check rules deploy/prometheus/alerts.yml
	promtool test rules deploy/prometheus/alerts_test.yml

dist: ## Build static archives for Linux and macOS, with checksums, in dist/
	rm -rf dist
	@for platform in $(PLATFORMS); do \
		name="purser_$(VERSION)_$${platform/\//_}"; \
		echo "dist/$$name.tar.gz"; \
		CGO_ENABLED=0 GOOS="$${platform%/*}" GOARCH="$${platform#*/}" \
			go build -trimpath -ldflags '-s -w -X main.version=$(VERSION)' -o "dist/$$name/purser" ./cmd/purser; \
		deploy/release/pack.sh "dist/$$name"; \
	done
	cd dist && $(if $(shell command -v sha256sum),sha256sum,shasum -a 256) *.tar.gz >SHA256SUMS

clean: ## Remove what was built or installed
	rm -rf bin dist deploy/interop/node_modules $(BENCH)/peer/node_modules

bin/sqlc: export CGO_CFLAGS := -O0
bin/sqlc:
	$(call install,sqlc,$(SQLC),$(UNOPTIMIZED))

bin/golangci-lint:
	$(call install,golangci-lint,$(GOLANGCI_LINT),$(UNOPTIMIZED) $(ANALYZERS))

bin/oasdiff:
	$(call install,oasdiff,$(OASDIFF_MODULE),$(UNOPTIMIZED))

bin/stripe-mock:
	$(call install,stripe-mock,$(STRIPE_MOCK_MODULE),$(UNOPTIMIZED))

deploy/interop/node_modules: $(wildcard deploy/interop/package*.json)
	cd deploy/interop && npm $(if $(wildcard deploy/interop/package-lock.json),ci,install) --no-audit --no-fund
	touch $@

$(BENCH)/peer/node_modules: $(BENCH)/peer/package-lock.json
	cd $(@D) && npm ci
	touch $@
