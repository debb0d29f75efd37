// Package pages_test uses the billing page, the pricing page and the console as people do.
package pages_test

import (
	"html"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/deploy/postgres/postgrestest"
)

func TestMain(m *testing.M) { os.Exit(postgrestest.Run(m)) }

const teamPlan = `
[[plans]]
id = "team"
name = "Team"
description = "For communities with several moderators."
scope = "account"
included_seats = 3
trial_days = 14
sort_order = 3
features = ["blossom", "livekit", "priority_support"]
monthly = { id = "price_team", amount = 4900 }
yearly = { id = "price_team_yearly", amount = 49000 }
seat_monthly = { id = "price_seat", amount = 400 }
seat_yearly = { id = "price_seat_yearly", amount = 4000 }
`

// visitor is a browser without JavaScript: it keeps cookies and follows redirects.
type visitor struct {
	t      *testing.T
	origin string
	client *http.Client
	// csrf goes with every form, once signed in.
	csrf string
}

func newVisitor(t *testing.T, p *pursertest.Purser) *visitor {
	client := &http.Client{Jar: pursertest.Must(cookiejar.New(nil))(t), Transport: &http.Transport{}}
	t.Cleanup(client.CloseIdleConnections)
	return &visitor{t: t, origin: p.URL, client: client}
}

const csrfField = `name="csrf" value="([^"]+)"`

func signIn(t *testing.T, p *pursertest.Purser) *visitor {
	t.Helper()
	v := newVisitor(t, p)
	v.csrf = v.get("/console").find(csrfField)
	v.csrf = v.post("/console/sign-in", "token", p.AdminToken).says("Overview").find(csrfField)
	return v
}

func (v *visitor) get(target string) page {
	v.t.Helper()
	return v.send(http.MethodGet, target)
}

// post sends a form of names and values. A later value replaces an earlier one.
func (v *visitor) post(target string, fields ...string) page {
	v.t.Helper()
	return v.send(http.MethodPost, target, fields...)
}

func (v *visitor) send(method, target string, fields ...string) page {
	v.t.Helper()
	if strings.HasPrefix(target, "/") {
		target = v.origin + target
	}
	form := url.Values{}
	if v.csrf != "" && method == http.MethodPost {
		form.Set("csrf", v.csrf)
	}
	for i := 0; i < len(fields); i += 2 {
		form.Set(fields[i], fields[i+1])
	}
	request := pursertest.Must(http.NewRequest(method, target, strings.NewReader(form.Encode())))(v.t)
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	response := pursertest.Must(v.client.Do(request))(v.t)
	defer response.Body.Close()
	return page{t: v.t, Response: response, html: string(pursertest.Must(io.ReadAll(response.Body))(v.t))}
}

type page struct {
	*http.Response
	t    *testing.T
	html string
}

var tag = regexp.MustCompile(`<[^>]*>`)

// text is what a person reads, with a space in place of each tag.
func (p page) text() string {
	return strings.Join(strings.Fields(html.UnescapeString(tag.ReplaceAllString(p.html, " "))), " ")
}

func (p page) fail(format string, args ...any) {
	p.t.Helper()
	p.t.Fatalf("%s %s (%d): "+format+" in:\n%s", append(append([]any{p.Request.Method, p.Request.URL.Path, p.StatusCode}, args...), p.text())...)
}

func (p page) is(status int) page {
	p.t.Helper()
	if p.StatusCode != status {
		p.fail("want status %d", status)
	}
	return p
}

func (p page) says(texts ...string) page {
	p.t.Helper()
	for _, text := range texts {
		if !strings.Contains(p.text(), text) {
			p.fail("want %q", text)
		}
	}
	return p
}

// lacks checks the markup too.
func (p page) lacks(texts ...string) page {
	p.t.Helper()
	for _, text := range texts {
		if strings.Contains(p.html, text) {
			p.fail("did not want %q", text)
		}
	}
	return p
}

// find returns the first group of a pattern in the markup.
func (p page) find(pattern string) string {
	p.t.Helper()
	match := regexp.MustCompile(pattern).FindStringSubmatch(p.html)
	if match == nil {
		p.fail("want markup like %s", pattern)
	}
	return html.UnescapeString(match[1])
}

func linkOf(tenant *pursertest.Tenant) string {
	return pursertest.Data[struct{ URL string }](tenant.Get(tenant.Path + "/link")).URL
}

// linkInDM returns the link that ends the tenant's latest message.
func linkInDM(t *testing.T, tenant *pursertest.Tenant) string {
	t.Helper()
	dms := tenant.DMs()
	if len(dms) == 0 {
		t.Fatal("the tenant got no DM")
	}
	words := strings.Fields(dms[len(dms)-1].Text)
	return words[len(words)-1]
}

// debtor returns a tenant with a relay and no way to pay for it.
func debtor(p *pursertest.Purser, name string) *pursertest.Tenant {
	tenant := p.NewTenant(name)
	tenant.CreateRelay("r1", "basic")
	p.Settle()
	return tenant
}

func wantPayments(t *testing.T, tenant *pursertest.Tenant, rails string) {
	t.Helper()
	var got []string
	for _, payment := range tenant.Payments() {
		got = append(got, string(payment.Rail))
	}
	if strings.Join(got, " ") != rails {
		t.Fatalf("the tenant paid by %q, want %q", got, rails)
	}
}
