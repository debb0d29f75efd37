package stripetest

import (
	"html/template"
	"net/http"
	"strings"
)

const pagePrefix = "/pages/"

var pageTemplate = template.Must(template.New("page").Parse(`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<title>{{.Title}}</title>
<style>
body { font: 1rem/1.5 system-ui, sans-serif; max-width: 26rem; margin: 15vh auto; padding: 0 1rem }
button { font: inherit; padding: .6rem 1.2rem; border: 0; border-radius: .4rem; background: #4f46e5; color: #fff; cursor: pointer }
</style>
<h1>{{.Title}}</h1>
<p>This page stands in for Stripe's. No real money moves.</p>
{{with .Notice}}<p role="status">{{.}}</p>{{end}}
{{with .Button}}<form method="post"><button>{{.}}</button></form>{{end}}
{{with .Back}}<p><a href="{{.}}">Go back</a></p>{{end}}
</html>
`))

// hostedPage stands in for a page that Stripe hosts. It has one button.
type hostedPage struct {
	Title, Notice, Button, Back string

	press func() error
	next  string // where a press leads
}

func (s *Simulator) pageURL(o object) string { return s.baseURL + pagePrefix + o.head().ID }

func (s *Simulator) hostedPage(id string) (hostedPage, bool) {
	switch o := s.objects[id].(type) {
	case *checkout:
		p := hostedPage{
			Title: "Checkout", Button: "Pay with a test card", Back: string(o.CancelURL),
			press: func() error { return s.completeCheckout(id) },
			next:  strings.ReplaceAll(o.SuccessURL, "{CHECKOUT_SESSION_ID}", id),
		}
		if o.Status != statusOpen {
			p.Button, p.Notice = "", "This session is "+o.Status+"."
		} else if o.Mode == modeSetup {
			p.Button = "Add a test card"
		}
		return p, true
	case *portal:
		p := hostedPage{
			Title: "Billing portal", Button: "Add a test card", Back: string(o.ReturnURL),
			press: func() error { return s.usePortal(o) }, next: o.exitURL(),
		}
		if o.cancels() {
			p.Button = "Cancel at the end of the period"
		}
		return p, true
	case *invoice:
		p := hostedPage{Title: "Invoice " + string(o.Number), Button: "Pay with a test card", press: func() error { return s.payHosted(id) }}
		if o.Status != statusOpen && o.Status != statusUncollectible {
			p.Button, p.Notice = "", "This invoice is "+o.Status+"."
		}
		return p, true
	}
	return hostedPage{}, false
}

// visit returns the page to show, after pressing its button if asked, and the HTTP status.
func (s *Simulator) visit(id string, press bool) (hostedPage, int) {
	s.enter()
	defer s.mu.Unlock()
	p, ok := s.hostedPage(id)
	if !ok {
		return hostedPage{Title: "Page not found"}, http.StatusNotFound
	}
	if !press {
		return p, http.StatusOK
	}
	p.Button, p.Notice = "", "Done."
	if err := p.press(); err != nil {
		p.Notice = err.Error()
		return p, http.StatusConflict
	}
	if p.next != "" {
		return p, http.StatusSeeOther
	}
	return p, http.StatusOK
}

func (s *Simulator) servePage(w http.ResponseWriter, r *http.Request) {
	p, status := s.visit(strings.TrimPrefix(r.URL.Path, pagePrefix), r.Method == http.MethodPost)
	if status == http.StatusSeeOther {
		w.Header().Set("Location", p.next)
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.WriteHeader(status)
	_ = pageTemplate.Execute(w, p) // the visitor may be gone
}
