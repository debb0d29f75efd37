package pages_test

import (
	"cmp"
	"net/http"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/events"
	"github.com/purser-billing/purser/stripe/stripetest"
)

type route struct{ method, path string }

// routesUnder reads the routes off their source, so that a new one is tested too.
func routesUnder(t *testing.T, prefix string, fill *strings.Replacer) (routes []route) {
	t.Helper()
	source := pursertest.Must(os.ReadFile("../../../../../billing/web/routes.go"))(t)
	for _, match := range regexp.MustCompile(`"(GET|POST) (/[^"]*)"`).FindAllStringSubmatch(string(source), -1) {
		if strings.HasPrefix(match[2], prefix) && match[2] != "/console/sign-in" {
			routes = append(routes, route{match[1], fill.Replace(match[2])})
		}
	}
	if len(routes) < 10 {
		t.Fatalf("found only %d routes under %s", len(routes), prefix)
	}
	return routes
}

// unchanged fails the test if a command is stored before it ends.
func unchanged(t *testing.T, p *pursertest.Purser) {
	before := len(p.Events())
	t.Cleanup(func() {
		for _, e := range p.Events()[before:] {
			if e.Source == events.Command {
				t.Errorf("a refused request stored %s", e.Type)
			}
		}
	})
}

func TestGuards(t *testing.T) {
	t.Parallel()
	p := pursertest.Start(t, pursertest.Options{})
	ada, bo := debtor(p, "Ada"), debtor(p, "Bo")
	card := bo.AddCard(stripetest.Declines)
	p.PublishRaw([]byte("{"))
	p.Settle()
	link, invoice := linkOf(ada), bo.Invoices("open")[0].ID
	fill := strings.NewReplacer("/pay/{token}", "", "{invoice}", invoice, "{card}", card,
		"{$}", "", "{tenant}", string(ada.ID), "{plan}", "growth", "{item}", p.Attention()[0].ID)
	console, billingPage := routesUnder(t, "/console", fill), routesUnder(t, "/pay/{token}", fill)

	t.Run("the console needs a session", func(t *testing.T) {
		unchanged(t, p)
		v := newVisitor(t, p)
		v.csrf = signIn(t, p).csrf
		for _, r := range console {
			v.send(r.method, r.path, "days", "3").says("Sign in to the console")
		}
	})

	t.Run("its forms need the session's own token", func(t *testing.T) {
		unchanged(t, p)
		v, other := signIn(t, p), signIn(t, p)
		for _, r := range append(console, route{http.MethodPost, "/console/sign-in"}) {
			if r.method == http.MethodGet {
				v.get(r.path).is(http.StatusOK).says(cmp.Or(map[string]string{"/console/export": "date,tenant,"}[r.path], "Sign out"))
				continue
			}
			for _, csrf := range []string{"", other.csrf} {
				v.post(r.path, "csrf", csrf, "days", "3", "token", p.AdminToken).is(http.StatusForbidden).says("out of date")
			}
		}
		v.post("/console/plans", "name", strings.Repeat("x", 65<<10)).is(http.StatusBadRequest).says("64 KiB")
		v.post("/console/sign-out")
		v.get("/console").says("Sign in to the console")
	})

	t.Run("an altered link opens nothing", func(t *testing.T) {
		unchanged(t, p)
		v, cut := newVisitor(t, p), len(p.URL+"/pay/")+40
		for _, altered := range []string{link[:len(link)-1], linkOf(bo)[:cut] + link[cut:]} {
			for _, r := range billingPage {
				v.send(r.method, altered+r.path).is(http.StatusForbidden).says("This link does not work")
			}
		}
	})

	t.Run("a link reaches no other tenant", func(t *testing.T) {
		unchanged(t, p)
		v := newVisitor(t, p)
		for _, path := range []string{"/invoices/" + invoice + "/bolt11", "/cards/" + card + "/default", "/cards/" + card + "/remove"} {
			v.post(link + path).is(http.StatusNotFound).says("You have no such").lacks("lnbcrt")
		}
	})

	t.Run("every answer has the headers", func(t *testing.T) {
		v := signIn(t, p)
		for _, target := range []string{link, link + "x", "/pricing", "/console", "/console/sign-in", "/console/nothing", "/assets/purser.js"} {
			got := v.get(target).lacks("<style", " style=", "<script>")
			for name, want := range map[string]string{
				"Content-Security-Policy": `^default-src 'none';( [a-z-]+ '(self|none)';)+ frame-ancestors 'none'$`,
				"Referrer-Policy":         "no-referrer", "Cache-Control": "no-store", "X-Content-Type-Options": "nosniff",
			} {
				if !regexp.MustCompile(want).MatchString(got.Header.Get(name)) {
					t.Errorf("%s: %s is %q, want %s", target, name, got.Header.Get(name), want)
				}
			}
		}
	})

	t.Run("markup stays text", func(t *testing.T) { testMarkup(t, p.With(t)) })

	t.Run("attempts are limited", func(t *testing.T) {
		v := newVisitor(t, p)
		v.csrf = v.get("/console").find(csrfField)
		v.post("/console/sign-in", "token", "wrong").is(http.StatusForbidden).says("not the admin token")
		pursertest.Eventually(t, "sign-in to be limited", func() bool {
			return v.post("/console/sign-in", "token", "wrong").StatusCode == http.StatusTooManyRequests
		})
		pursertest.Eventually(t, "the link's changes to be limited", func() bool {
			return v.post(link+"/seats", "total", "x").StatusCode == http.StatusTooManyRequests
		})
		v.get("/console").says("Sign in to the console")
	})

	t.Run("an expired link opens nothing", func(t *testing.T) {
		p.Advance(pursertest.Day)
		unchanged(t, p)
		v := newVisitor(t, p)
		for _, r := range billingPage {
			v.send(r.method, link+r.path).is(http.StatusGone).says("This link has expired")
		}
	})
}

func testMarkup(t *testing.T, p *pursertest.Purser) {
	const markup = `"><i>`
	operator := signIn(t, p)
	operator.post("/console/plans", "id", "marked", "name", "plan"+markup, "description", "</textarea>"+markup,
		"features", "feature"+markup, "active", "true").says("The plan is saved")
	cy := p.NewTenant("name" + markup)
	cy.ConnectWallet(1)
	cy.CreateRelay("relay"+markup, "marked")
	cy.CreateRelay("r2", "basic")
	cy.CreateRelay("r3", "unknown"+markup)
	p.Settle()
	_ = cy.Submit(billing.Suspend{Note: "note" + markup})
	p.Settle()

	// The simulated wallets choose their own words, so the stored error is changed for a moment.
	db := pursertest.Must(pgx.Connect(t.Context(), p.DatabaseURL))(t)
	defer db.Close(t.Context())
	replace := func(from, to string) {
		pursertest.Must(db.Exec(t.Context(), "UPDATE purser.tenants SET state = replace(state::text, $1, $2)::json WHERE id = $3", from, to, cy.ID))(t)
	}
	replace(`"error":"`, `"error":"Wallet\"><i>`)
	defer replace(`"error":"Wallet\"><i>`, `"error":"`)

	for target, texts := range map[string][]string{
		linkOf(cy):                          {"plan", "name", "relay", "Wallet"},
		"/pricing":                          {"plan", "Feature"},
		"/console/plans":                    {"plan"},
		"/console/plans/marked":             {"plan", "</textarea>"},
		"/console/tenants?q=%22%3E%3Ci%3E":  {"name"},
		"/console/tenants/" + string(cy.ID): {"plan", "name", "relay", "Wallet", "note"},
	} {
		got := operator.get(target).lacks("<i>")
		for _, text := range texts {
			got.says(text + markup)
		}
	}
	operator.get("/console/attention").lacks("<i>").says("><i>")
}
