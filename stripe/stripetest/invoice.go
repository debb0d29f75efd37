package stripetest

import (
	"cmp"
	"slices"
)

const (
	statusDraft         = "draft"
	statusOpen          = "open"
	statusPaid          = "paid"
	statusUncollectible = "uncollectible"
	statusVoid          = "void"
	statusSucceeded     = "succeeded"
)

type invoiceParent struct {
	QuoteDetails        null `json:"quote_details"`
	SubscriptionDetails struct {
		Metadata     metadata `json:"metadata"`
		Subscription string   `json:"subscription"`
	} `json:"subscription_details"`
	Type string `json:"type"`
}

type invoice struct {
	header
	taxSettings
	AmountDue                int64          `json:"amount_due"`
	AmountOverpaid           int64          `json:"amount_overpaid"`
	AmountPaid               int64          `json:"amount_paid"`
	AmountPaidOffStripe      int64          `json:"amount_paid_off_stripe"`
	AmountRemaining          int64          `json:"amount_remaining"`
	AmountShipping           int64          `json:"amount_shipping"`
	AttemptCount             int            `json:"attempt_count"`
	Attempted                bool           `json:"attempted"`
	AutoAdvance              bool           `json:"auto_advance"`
	AutomaticallyFinalizesAt unix           `json:"automatically_finalizes_at"`
	BillingReason            string         `json:"billing_reason"`
	CollectionMethod         string         `json:"collection_method"`
	Currency                 string         `json:"currency"`
	Customer                 string         `json:"customer"`
	CustomerEmail            text           `json:"customer_email"`
	CustomerName             text           `json:"customer_name"`
	DefaultPaymentMethod     text           `json:"default_payment_method"`
	Description              text           `json:"description"`
	Discounts                []discountRef  `json:"discounts"`
	DueDate                  unix           `json:"due_date"`
	EffectiveAt              unix           `json:"effective_at"`
	EndingBalance            *int64         `json:"ending_balance"`
	HostedInvoiceURL         text           `json:"hosted_invoice_url"`
	InvoicePDF               null           `json:"invoice_pdf"`
	Issuer                   selfIssued     `json:"issuer"`
	Lines                    list[line]     `json:"lines"`
	Metadata                 metadata       `json:"metadata"`
	NextPaymentAttempt       unix           `json:"next_payment_attempt"`
	Number                   text           `json:"number"`
	Parent                   *invoiceParent `json:"parent"`
	PaymentSettings          struct{}       `json:"payment_settings"`
	PeriodEnd                unix           `json:"period_end"`
	PeriodStart              unix           `json:"period_start"`
	PostPaymentCredit        int64          `json:"post_payment_credit_notes_amount"`
	PrePaymentCredit         int64          `json:"pre_payment_credit_notes_amount"`
	StartingBalance          int64          `json:"starting_balance"`
	Status                   string         `json:"status"`
	StatusTransitions        struct {
		FinalizedAt           unix `json:"finalized_at"`
		MarkedUncollectibleAt unix `json:"marked_uncollectible_at"`
		PaidAt                unix `json:"paid_at"`
		VoidedAt              unix `json:"voided_at"`
	} `json:"status_transitions"`
	Subtotal             int64            `json:"subtotal"`
	SubtotalExcludingTax int64            `json:"subtotal_excluding_tax"`
	Total                int64            `json:"total"`
	TotalDiscountAmounts []discountAmount `json:"total_discount_amounts"`
	TotalExcludingTax    int64            `json:"total_excluding_tax"`
	TotalTaxes           []lineTax        `json:"total_taxes"`

	customer     *customer
	subscription *subscription // nil for a one-off invoice
	lines        []line
	daysUntilDue int64
	payment      *invoicePayment
	outOfBand    bool
	late         bool // past its due date, or not paid when Stripe was to charge it
	ownAttempts  int  // charges that Stripe tried by itself
	abandoned    bool // dunning has ended
	timer        *timer
}

func (s *Simulator) newInvoice(c *customer, currency, reason string) *invoice {
	return &invoice{
		header: s.newHeader("in", "invoice"), BillingReason: reason, Currency: currency, Customer: c.ID,
		CustomerEmail: c.Email, CustomerName: c.Name, Discounts: []discountRef{}, Metadata: metadata{},
		PeriodStart: s.now, PeriodEnd: s.now, Status: statusDraft, taxSettings: noTax(), customer: c,
	}
}

// draftFor makes an invoice, not yet stored, of the given lines and the waiting invoice items,
// which it takes from sub. An invoice that bills a period uses up the coupons that are for one.
func (s *Simulator) draftFor(sub *subscription, reason string, lines []line) *invoice {
	inv := s.newInvoice(sub.customer, sub.Currency, reason)
	inv.subscription, inv.CollectionMethod = sub, sub.CollectionMethod
	inv.AutoAdvance = sub.Status != statusUnpaid && sub.PauseCollection == nil
	inv.Parent = &invoiceParent{Type: "subscription_details"}
	inv.Parent.SubscriptionDetails.Metadata, inv.Parent.SubscriptionDetails.Subscription = sub.Metadata, sub.ID
	assign(&inv.daysUntilDue, sub.DaysUntilDue)
	inv.setDueDate(s.now)
	inv.taxSettings = sub.taxSettings
	if len(lines) > 0 && sub.Status != statusTrialing {
		at := lines[0].Period.Start
		inv.Discounts = sub.discountsAt(at)
		sub.Discounts = slices.DeleteFunc(running(sub.Discounts, at), func(d discountRef) bool { return d.coupon.once() })
	}
	s.setLines(inv, slices.Concat(sub.customer.waiting, sub.waiting, lines))
	for _, l := range inv.lines[len(inv.lines)-len(lines):] {
		sub.item(string(l.details().SubscriptionItem)).billed.amount = l.net()
	}
	sub.waiting = nil
	return inv
}

// addInvoice commits to a draft from draftFor.
func (sub *subscription) addInvoice(inv *invoice) {
	inv.subscription, sub.LatestInvoice, sub.invoices = sub, text(inv.ID), append(sub.invoices, inv)
	sub.customer.waiting = nil
}

func (inv *invoice) setDueDate(from unix) {
	if inv.DueDate = 0; inv.CollectionMethod == sendInvoice {
		inv.DueDate = from + unix(inv.daysUntilDue)*day
	}
}

// applyBalance works out a draft's amount due from the customer's balance as it is now.
func (inv *invoice) applyBalance() {
	inv.StartingBalance = inv.customer.balances[inv.Currency]
	if inv.AmountDue = inv.Total + inv.StartingBalance; inv.AmountDue < minimumCharge(inv.Currency) {
		inv.AmountDue = 0
	}
	inv.AmountRemaining = inv.AmountDue
}

// needsCard reports whether Stripe would charge a new invoice, which may be nil, straight away.
func (inv *invoice) needsCard() bool {
	return inv != nil && inv.AutoAdvance && inv.CollectionMethod == chargeAutomatically && inv.AmountDue > 0
}

// card is the one that Stripe would charge, or nil.
func (inv *invoice) card() *card {
	if inv.subscription == nil {
		return inv.customer.defaultCard(inv.DefaultPaymentMethod)
	}
	return inv.customer.defaultCard(inv.DefaultPaymentMethod, inv.subscription.DefaultPaymentMethod)
}

// editInvoice runs an edit that cannot fail, and tells of it.
func (s *Simulator) editInvoice(inv *invoice, edit func()) {
	before := copyOf(inv)
	edit()
	s.scheduleInvoice(inv)
	emitUpdate(s, before, inv, "invoice.updated")
}

// invoiceIn finds an invoice for an action that needs it in one of the given statuses.
func (s *Simulator) invoiceIn(id, action string, statuses ...string) (*invoice, error) {
	inv, err := find[*invoice](s, "invoice", id, "")
	switch {
	case err != nil:
		return nil, err
	case inv.processing():
		return nil, paymentPending()
	case slices.Contains(statuses, inv.Status):
		return inv, nil
	case inv.Status == statusPaid:
		return nil, invalid("", "Invoice is already paid")
	}
	return nil, invalid("", "You cannot %s an invoice whose status is %s.", action, inv.Status)
}

type updateInvoiceParams struct {
	AutoAdvance          *bool               `form:"auto_advance"`
	CollectionMethod     string              `form:"collection_method" enum:"charge_automatically send_invoice"`
	DaysUntilDue         *int64              `form:"days_until_due"`
	DefaultPaymentMethod *text               `form:"default_payment_method"`
	Description          *text               `form:"description"`
	Metadata             clearable[metadata] `form:"metadata"`
}

func (s *Simulator) updateInvoice(id string, p updateInvoiceParams) (*invoice, error) {
	inv, err := find[*invoice](s, "invoice", id, "")
	if err != nil {
		return nil, err
	}
	method := cmp.Or(p.CollectionMethod, inv.CollectionMethod)
	switch {
	case inv.Status != statusDraft && (p.CollectionMethod != "" || p.DaysUntilDue != nil):
		return nil, notEditable()
	case inv.Status != statusDraft && inv.Status != statusOpen && p.AutoAdvance != nil:
		return nil, invalid("auto_advance", "You can only change auto_advance on draft or open invoices.").withCode("invoice_not_editable")
	case (method == chargeAutomatically && p.DaysUntilDue != nil) || (method == sendInvoice && inv.DueDate == 0 && p.DaysUntilDue == nil):
		return nil, invalid("days_until_due", "days_until_due is required with 'send_invoice', and allowed only then.")
	}
	if err := s.checkDefaultCard(inv.customer, p.DefaultPaymentMethod, "default_payment_method"); err != nil {
		return nil, err
	}
	s.editInvoice(inv, func() {
		assign(&inv.DefaultPaymentMethod, p.DefaultPaymentMethod)
		assign(&inv.Description, p.Description)
		assign(&inv.daysUntilDue, p.DaysUntilDue)
		inv.Metadata = inv.Metadata.with(p.Metadata)
		if inv.CollectionMethod = method; inv.Status == statusDraft {
			inv.setDueDate(inv.Created)
		}
		if p.AutoAdvance != nil {
			s.setAutoAdvance(inv, *p.AutoAdvance)
		}
	})
	return inv, nil
}

type listInvoicesParams struct {
	listParams
	CollectionMethod string `form:"collection_method" enum:"charge_automatically send_invoice"`
	Customer         string `form:"customer"`
	Status           string `form:"status" enum:"draft open paid uncollectible void"`
	Subscription     string `form:"subscription"`
}

func (s *Simulator) listInvoices(_ string, p listInvoicesParams) (list[*invoice], error) {
	all := s.invoices
	if p.Customer != "" {
		c, err := find[*customer](s, "customer", p.Customer, "customer")
		if err != nil {
			return list[*invoice]{}, err
		}
		all = c.invoices
	}
	if p.Subscription != "" {
		sub, err := find[*subscription](s, "subscription", p.Subscription, "subscription")
		if err != nil {
			return list[*invoice]{}, err
		}
		all = sub.invoices
	}
	return page(s, "/v1/invoices", all, p.listParams, func(inv *invoice) bool {
		return matches(p.Customer, inv.Customer) && matches(p.Status, inv.Status) && matches(p.CollectionMethod, inv.CollectionMethod)
	})
}
