package web

import (
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/internal/commands"
)

// visit is one request, and how its page will be framed.
type visit struct {
	w http.ResponseWriter
	r *http.Request
	frame
	status int
}

func newVisit(w http.ResponseWriter, r *http.Request) *visit {
	return &visit{w: w, r: r, frame: frame{Notice: notices[r.URL.Query().Get("done")]}, status: http.StatusOK}
}

func (v *visit) titled(section, title string) frame {
	v.Section, v.Title = section, title
	return v.frame
}

func (v *visit) field(name string) string { return strings.TrimSpace(v.r.PostFormValue(name)) }

// amountIn reads the form's amount, which is written in the currency's major unit.
func amountIn(v *visit, currency billing.Currency) (int64, error) {
	amount, err := parseAmount(v.field("amount"), currency)
	if err != nil || amount == 0 {
		return 0, reject(billing.CodeInvalid, "the amount must be above zero, and written like %s", billing.Money{Amount: 1250, Currency: currency}.Decimal())
	}
	return amount, nil
}

// notices are named by a key in the URL, so that a link cannot put its own words on a page.
var notices = map[string]string{
	"pending":          "Your request is stored, and will be carried out shortly.",
	"wallet-connected": "Your wallet is connected.",
	"wallet-removed":   "Your wallet is disconnected.",
	"card-added":       "Your card is saved with Stripe. It can take a moment to show here.",
	"card-default":     "That card is now your default.",
	"card-remove":      "The card is removed.",
	"email-saved":      "Your address is saved.",
	"email-removed":    "Your address is removed.",
	"seats":            "Your seats are changed.",
	"canceled":         "Your subscription will end with the current period.",
	"resumed":          "Your subscription continues.",
	"retried":          "Purser is trying again. The item comes back if its cause remains.",
	"resolved":         "The item is resolved.",
	"suspended":        "The tenant is suspended.",
	"restored":         "The tenant is restored.",
	"grace":            "The grace period is extended.",
	"refunded":         "The refund is made.",
	"credited":         "The credit is given.",
	"comped":           "The tenant is comped.",
	"uncomped":         "The tenant is billed again.",
	"plan-saved":       "The plan is saved.",
	"plan-deleted":     "The plan is deleted.",
}

// conclude answers a form. Success leads to the page at path with a notice. Failure
// shows the form's own page again, with the reason.
func (s *site) conclude(v *visit, err error, path, notice string, again func()) {
	if errors.Is(err, commands.ErrNotDone) {
		err, notice = nil, "pending"
	}
	if err != nil {
		s.explain(v, err)
		again()
		return
	}
	if notice != "" {
		path += "?done=" + notice
	}
	s.redirect(v.w, v.r, path)
}

func (s *site) redirect(w http.ResponseWriter, r *http.Request, path string) {
	http.Redirect(w, r, s.base+path, http.StatusSeeOther)
}

// explain puts an error on the page. Only a rejection is shown in its own words.
func (s *site) explain(v *visit, err error) {
	rejection, ok := errors.AsType[billing.RejectedError](err)
	if !ok {
		s.logFailure(v.r, err)
		rejection = billing.RejectedError{Code: billing.CodeUnavailable, Message: "that did not go through; please try again in a minute"}
	}
	v.Notice, v.Problem = "", sentence(rejection.Message)
	switch rejection.Code {
	case billing.CodeInvalid:
		v.status = http.StatusUnprocessableEntity
	case billing.CodeNotFound:
		v.status = http.StatusNotFound
	case billing.CodeBusy:
		v.status = http.StatusTooManyRequests
	case billing.CodeUnavailable:
		v.status = http.StatusServiceUnavailable
	default:
		v.status = http.StatusConflict
	}
}

// reject turns input away before it reaches the log.
func reject(code billing.Code, format string, args ...any) error {
	return billing.RejectedError{Code: code, Message: fmt.Sprintf(format, args...)}
}
