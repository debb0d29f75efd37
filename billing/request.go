package billing

import (
	"fmt"
	"slices"
	"time"
)

// Code says why a command was rejected.
type Code string

// The codes.
const (
	CodeInvalid        Code = "invalid"
	CodeNotFound       Code = "not-found"
	CodeConflict       Code = "conflict"
	CodePlanInUse      Code = "plan-in-use"
	CodeMixedCurrency  Code = "mixed-currency"
	CodeInvoiceNotOpen Code = "invoice-not-open"
	CodePaymentPending Code = "payment-pending"
	CodeCardDeclined   Code = "card-declined"
	CodeStripeRefused  Code = "stripe-refused"
	CodeBusy           Code = "busy"
	CodeUnavailable    Code = "unavailable"
)

// Receipt answers a command. One with a code is a rejection.
type Receipt struct {
	// Command is the ID of the command's event.
	Command string `json:"command"`
	// Done is false while the command waits for Stripe or the wallet.
	Done    bool   `json:"done,omitempty"`
	Code    Code   `json:"code,omitempty"`
	Message string `json:"message,omitempty"`
	// Object is the ID of what was made, and SealedURL the way into a session.
	Object    string `json:"object,omitempty"`
	SealedURL string `json:"sealed_url,omitempty"`
}

// Err returns a rejection as a [RejectedError], and otherwise nil.
func (r Receipt) Err() error {
	if r.Code == "" {
		return nil
	}
	return RejectedError{Code: r.Code, Message: r.Message}
}

// RejectedError says why a command was not carried out.
type RejectedError struct {
	Code    Code
	Message string
}

func (e RejectedError) Error() string { return e.Message }

func (f *fold) answer(receipt Receipt) {
	f.answered = f.answered || receipt.Command == f.event.ID
	f.effects.Receipts = append(f.effects.Receipts, receipt)
}

func (f *fold) reject(code Code, format string, args ...any) {
	f.answer(Receipt{Command: f.event.ID, Done: true, Code: code, Message: fmt.Sprintf(format, args...)})
}

const (
	maxRequests = 64
	// requestLife is how long someone can be expected to wait at a screen.
	requestLife = 5 * time.Minute
)

type milestone string

const (
	awaitsCustomer     milestone = "customer"
	awaitsReading      milestone = "reading"
	awaitsSubscription milestone = "subscription"
	awaitsCredit       milestone = "credit"
)

// Request is an accepted command that is not done yet. It either awaits the work of
// the other rules, or holds the command for its own.
type Request struct {
	ID  string `json:"id"`
	Seq uint64 `json:"seq"`
	At  Time   `json:"at"`

	Awaits      milestone           `json:"awaits,omitempty"`
	Bolt11      *RequestBolt11      `json:"bolt11,omitempty"`
	TopUp       *RequestTopUp       `json:"top_up,omitempty"`
	Checkout    *RequestCheckout    `json:"checkout,omitempty"`
	Portal      *RequestPortal      `json:"portal,omitempty"`
	InvoicePage *RequestInvoicePage `json:"invoice_page,omitempty"`
	Card        *RequestCardChange  `json:"card,omitempty"`
	Refund      *RequestRefund      `json:"refund,omitempty"`

	// Pause and Ending are the terms that it set. They outrank a change at Stripe that is only heard of later.
	Pause  *SetPaused `json:"pause,omitempty"`
	Ending *bool      `json:"ending,omitempty"`
}

// perishable requests are of no use once their caller has stopped waiting.
func (r Request) perishable() bool {
	return r.Bolt11 != nil || r.TopUp != nil || r.Checkout != nil || r.Portal != nil || r.InvoicePage != nil
}

func (f *fold) enqueue(request Request) bool {
	switch {
	case f.Parked:
		f.reject(CodeUnavailable, "the tenant is parked until the operator has looked at it")
	case len(f.Requests) >= maxRequests:
		f.reject(CodeBusy, "the tenant has %d requests waiting already", maxRequests)
	default:
		request.ID, request.Seq, request.At = f.event.ID, f.event.Seq, f.now()
		f.Requests = append(f.Requests, request)
		f.answer(Receipt{Command: request.ID})
		f.retryNow()
		return true
	}
	return false
}

// enqueueFor takes a request for a way to pay an invoice.
func (f *fold) enqueueFor(invoice InvoiceID, request Request) {
	if f.Invoice(invoice) == nil {
		f.reject(CodeNotFound, "the tenant has no invoice %s", invoice)
		return
	}
	f.enqueue(request)
}

func (f *fold) newestRequest() *Request { return &f.Requests[len(f.Requests)-1] }

func (f *fold) finishRequest(receipt Receipt) {
	f.finishRequests(func(r Request) bool { return r.ID == receipt.Command }, receipt)
}

// finishRequests gives all matching requests one answer, and reports whether there were any.
func (f *fold) finishRequests(match func(Request) bool, receipt Receipt) bool {
	before := len(f.Requests)
	for _, request := range f.Requests {
		if match(request) {
			receipt.Command, receipt.Done = request.ID, true
			f.answer(receipt)
		}
	}
	f.Requests = slices.DeleteFunc(f.Requests, match)
	return len(f.Requests) < before
}

// turnAwayWaiting tells those at a screen that a service is down, rather than let them hang.
func (f *fold) turnAwayWaiting(service Service) {
	what := "Lightning payments are"
	if service == ServiceStripe {
		what = "Stripe is"
	}
	f.finishRequests(
		func(r Request) bool {
			return r.Bolt11 != nil || r.perishable() && (r.TopUp == nil) == (service == ServiceStripe)
		},
		Receipt{Code: CodeUnavailable, Message: what + " not available right now; try again shortly"},
	)
}

// RequestAnswered records an answer that needed no write.
type RequestAnswered struct {
	Receipt Receipt `json:"receipt"`
	Basis   Basis   `json:"basis,omitzero"`
}

func (a RequestAnswered) apply(f *fold) { f.finishRequest(a.Receipt) }

func (d *decider) answer(request Request, receipt Receipt) *Decision {
	receipt.Command = request.ID
	return d.record(RequestAnswered{Receipt: receipt}, request.Seq)
}

// serve decides on the write whose outcome answers a request.
func (d *decider) serve(request Request, write Write) *Decision {
	decision := d.do(write, request.Seq)
	if decision != nil {
		decision.Request = request.ID
	}
	return decision
}

func (d *decider) serveRequests() *Decision {
	for _, request := range d.Requests {
		if d.Pending != nil && d.Pending.Intent.Request == request.ID {
			continue // only its outcome may answer it
		}
		if decision := d.serveRequest(request); decision != nil {
			return decision
		}
	}
	return nil
}

func (d *decider) serveRequest(request Request) *Decision {
	switch {
	case request.perishable() && d.reached(request.At.Add(requestLife)):
		return d.answer(request, Receipt{Code: CodeUnavailable, Message: "the request could not be served in time"})
	case request.Bolt11 != nil:
		return d.serveBolt11(request)
	case request.TopUp != nil:
		return d.serveTopUp(request)
	case request.Awaits == awaitsCredit && slices.ContainsFunc(d.Promises, func(p Promise) bool { return p.Seq == request.Seq }):
		return nil
	case request.Checkout != nil:
		return d.serveCheckout(request)
	case request.Portal != nil:
		return d.servePortal(request, *request.Portal)
	case request.InvoicePage != nil:
		return d.serveInvoicePage(request)
	case request.Card != nil:
		return d.serveCardChange(request)
	case request.Refund != nil:
		return d.serveRefund(request)
	case request.Awaits == awaitsCustomer && d.Customer.ID == "":
		return d.createCustomer(request.Seq)
	case request.Awaits == awaitsCustomer:
		return d.answer(request, Receipt{Object: string(d.Customer.ID)})
	case d.stale() || d.Pending != nil:
		return nil
	case request.Awaits == awaitsSubscription && !d.inLine():
		return nil
	}
	return d.answer(request, Receipt{})
}
