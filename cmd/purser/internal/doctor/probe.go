package doctor

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/purser-billing/purser/stripe"
)

// Stripe's test payment methods.
const (
	goodCard      = "pm_card_visa"
	challengeCard = "pm_card_authenticationRequired"
)

// IsTestKey reports whether a Stripe key certainly moves no real money.
func IsTestKey(key string) bool {
	return strings.HasPrefix(key, "sk_test_") || strings.HasPrefix(key, "rk_test_")
}

// probe is one throwaway customer. It has no tenant_pubkey, so Purser ignores its webhooks.
type probe struct {
	report
	client          *stripe.Client
	customer, price string
}

// Probe tries what Purser assumes of Stripe and Stripe's documentation leaves open, on
// customers that it deletes afterwards: first the basics with the operator's own price, for which
// a key that can bill will do, and then the suite on test clocks. With any but a test key it sends nothing.
func (d Doctor) Probe(ctx context.Context) []Finding {
	p := &probe{report: report{check: "probe"}}
	if !IsTestKey(d.App.Settings.StripeKey) {
		p.fail("Use a test key.", "The key is not for test mode.")
		return p.findings
	}
	if p.client = d.stripe(&p.report); p.client == nil {
		return p.findings
	}
	defer p.client.Close()

	for _, declared := range planPrices(d.plans(ctx)) {
		if p.price == "" && declared.Ref() != "" {
			if price, err := declared.read(ctx, p.client); err == nil && price.Active && price.UnitAmount > 0 {
				p.price = price.ID
			}
		}
	}
	if p.price == "" {
		p.fail("Mend the key and the prices first.", "No plan has a price to try things with.")
		return p.findings
	}
	email := "purser-probe@" + d.App.Settings.BillingPolicy().EmailDomain
	if p.run(ctx, email); slices.ContainsFunc(p.findings, func(f Finding) bool { return f.Status == Failed }) {
		p.skip("Test clocks: not tried until the above is mended.")
	} else {
		conform(ctx, p.client, email, &p.report)
	}
	return p.findings
}

func (p *probe) run(ctx context.Context, email string) {
	// An interrupt must not lose the ID of what has to be deleted.
	customer, err := p.client.CreateCustomer(context.WithoutCancel(ctx), stripe.CreateCustomerParams{Name: "Purser probe", Email: email}, rand.Text())
	var invoice stripe.Invoice
	if p.customer = customer.ID; err == nil {
		defer p.cleanUp(ctx)
		invoice, err = p.openInvoice(ctx)
	}
	if err != nil {
		p.fail("If Stripe objects to the address, set email_domain in the settings file to a domain of yours.",
			"Placeholder email: no invoice could be issued to %s: %v.", email, err)
		return
	}
	p.seen("Placeholder email: %s is accepted on a send_invoice subscription.", email)

	p.portal(ctx)
	p.outOfBand(ctx, invoice)
	p.card(ctx)
	p.challenge(ctx)
}

func (p *probe) seen(format string, args ...any) { p.add(Seen, "", format, args...) }

// openInvoice does as Purser does for a tenant without a card.
func (p *probe) openInvoice(ctx context.Context) (stripe.Invoice, error) {
	sub, err := p.client.CreateSubscription(ctx, stripe.CreateSubscriptionParams{
		Customer: p.customer, Items: []stripe.LineItem{{Price: p.price, Quantity: 1}},
		CollectionMethod: stripe.SendInvoice, DaysUntilDue: new(int64(1)), PaymentBehavior: stripe.ErrorIfIncomplete,
	}, rand.Text())
	if err != nil {
		return stripe.Invoice{}, err
	}
	invoice, err := p.client.GetInvoice(ctx, sub.LatestInvoice)
	if err != nil || invoice.Status != stripe.InvoiceDraft {
		return invoice, err
	}
	return p.client.FinalizeInvoice(ctx, invoice.ID, stripe.FinalizeInvoiceParams{AutoAdvance: false}, rand.Text())
}

func (p *probe) portal(ctx context.Context) {
	if _, err := p.client.CreatePortalSession(ctx, stripe.CreatePortalSessionParams{Customer: p.customer}, rand.Text()); err != nil {
		p.warn("Save the customer portal's settings in Stripe's Dashboard.", "Portal: no session can be opened: %v.", err)
		return
	}
	p.skip("Portal: a session opens. Whether it lets a tenant pay an open invoice cannot be seen without a browser. Purser copes with both.")
}

func (p *probe) outOfBand(ctx context.Context, invoice stripe.Invoice) {
	paid, err := p.client.PayInvoiceOutOfBand(ctx, invoice.ID, rand.Text())
	switch {
	case err != nil:
		p.fail(unexpected, "Out of band: the invoice cannot be marked paid: %v.", err)
	case paid.Status != stripe.InvoicePaid || paid.PaymentIntent != "" || paid.Charge != "":
		p.fail(unexpected, "Out of band: the invoice is %s, with the card payment %q.", paid.Status, paid.PaymentIntent+paid.Charge)
	default:
		p.seen("Out of band: the invoice is paid, with amount_due %d, amount_paid %d and amount_remaining %d.", paid.AmountDue, paid.AmountPaid, paid.AmountRemaining)
	}
}

const unexpected = "Purser relies on this. Do not go live, and report this output to its maintainers."

var errNoTestCard = errors.New("the test card cannot be attached")

func (p *probe) payWith(ctx context.Context, token string) (stripe.Invoice, error) {
	card, err := p.client.AttachPaymentMethod(ctx, token, p.customer, rand.Text())
	if err != nil {
		return stripe.Invoice{}, fmt.Errorf("%w: %w", errNoTestCard, err)
	}
	invoice, err := p.openInvoice(ctx)
	if err != nil {
		return stripe.Invoice{}, err
	}
	return p.client.PayInvoice(ctx, invoice.ID, stripe.PayInvoiceParams{PaymentMethod: card.ID}, rand.Text())
}

func (p *probe) card(ctx context.Context) {
	switch paid, err := p.payWith(ctx, goodCard); {
	case err != nil:
		p.fail(unexpected, "Card: a send_invoice invoice cannot be paid with a named card: %v.", err)
	case paid.Status != stripe.InvoicePaid || paid.PaymentIntent == "" && paid.Charge == "":
		p.fail(unexpected, "Card: after paying, the invoice is %s and does not show the payment.", paid.Status)
	default:
		p.seen("Card: a named card pays a send_invoice invoice.")
	}
}

func (p *probe) challenge(ctx context.Context) {
	switch invoice, err := p.payWith(ctx, challengeCard); {
	case errors.Is(err, errNoTestCard):
		p.skip("3-D Secure: it could not be tried, as %v.", err)
	case errors.Is(err, stripe.ErrDeclined):
		p.seen("3-D Secure: a card that needs it is declined (%v), so the tenant is asked to authenticate it. The challenge itself needs a browser.", err)
	case err != nil:
		p.fail(unexpected, "3-D Secure: the answer is no decline: %v.", err)
	case invoice.Status == stripe.InvoicePaid:
		p.seen("3-D Secure: the card paid without a challenge.")
	default:
		p.fail(unexpected, "3-D Secure: Stripe reports success, and the invoice is %s.", invoice.Status)
	}
}

// cleanUp voids what is open, and deletes the customer, which cancels its subscriptions.
func (p *probe) cleanUp(ctx context.Context) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Minute)
	defer cancel()
	open, err := stripe.Collect(p.client.ListInvoices(ctx, stripe.ListInvoicesParams{Customer: p.customer, Status: stripe.InvoiceOpen}))
	for _, invoice := range open {
		_, voidErr := p.client.VoidInvoice(ctx, invoice.ID, rand.Text())
		err = errors.Join(err, voidErr)
	}
	if err = errors.Join(err, p.client.DeleteCustomer(ctx, p.customer)); err != nil {
		p.fail("Void its invoices and delete it in Stripe's Dashboard.", "Customer %s was not cleared away: %v.", p.customer, err)
		return
	}
	p.ok("Customer %s is deleted, with its subscriptions. Stripe keeps its test invoices.", p.customer)
}
