package ops

import (
	"context"
	"errors"
	"slices"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/internal/fromstripe"
	"github.com/purser-billing/purser/billing/internal/story"
	"github.com/purser-billing/purser/stripe"
)

// maxForecastSteps is far more than a tenant needs, unless it has hundreds of open invoices.
const maxForecastSteps = 500

// forecast runs the real rules on a copy of a tenant's state. It answers their
// readings from a survey, and carries out nothing.
type forecast struct {
	billing.State
	stripe *stripe.Client
	survey billing.Survey
	policy billing.Policy
	now    billing.Time

	// actions are what the worker would do, in words.
	actions []string
}

func (o *Operator) forecast(state billing.State, survey billing.Survey) *forecast {
	return &forecast{State: state.Clone(), stripe: o.Stripe, survey: survey, policy: o.Policy, now: billing.At(o.clock())}
}

func (f *forecast) fold(bodies ...billing.Body) {
	for _, body := range bodies {
		billing.Evolve(f.State, billing.Event{Seq: f.Tenant.Seq + 1, Time: f.now, Format: billing.Format, Tenant: f.Tenant.ID, Body: body})
	}
}

// read folds in the survey. Only what has left Stripe's lists costs a request.
func (f *forecast) read(ctx context.Context) error {
	t := f.Tenant
	subscriptions := slices.Clone(f.survey.Subscriptions)
	if tracked := t.Subscription; tracked != nil && !slices.ContainsFunc(subscriptions, func(s billing.Subscription) bool { return s.ID == tracked.ID }) {
		if sub, err := f.stripe.GetSubscription(ctx, string(tracked.ID)); err == nil {
			subscriptions = append(subscriptions, fromstripe.Subscription(sub))
		} else if !errors.Is(err, stripe.ErrNotFound) {
			return err
		}
	}
	invoices := billing.InvoicesRead{Invoices: slices.Clone(f.survey.Invoices)}
	for _, known := range t.Invoices {
		listed := slices.ContainsFunc(f.survey.Invoices, func(i billing.Invoice) bool { return i.ID == known.ID })
		if listed || known.Status != billing.InvoiceDraft && known.Status != billing.InvoiceOpen {
			continue
		}
		switch invoice, err := f.stripe.GetInvoice(ctx, string(known.ID)); {
		case err == nil:
			invoices.Invoices = append(invoices.Invoices, fromstripe.Invoice(invoice))
		case errors.Is(err, stripe.ErrNotFound):
			invoices.Gone = append(invoices.Gone, known.ID)
		default:
			return err
		}
	}
	f.fold(billing.SubscriptionsRead{Subscriptions: subscriptions}, invoices)
	t.Hints = nil // there is nothing more to learn
	return nil
}

// mismatches compares the subscription with what the relays and the account plan call for.
func (f *forecast) mismatches() []Mismatch {
	quote, _ := billing.QuoteChange(f.State, billing.Register{}, f.policy, f.now) // Register changes nothing, and is never rejected
	var mismatches []Mismatch
	for _, change := range quote.Items {
		mismatch := Mismatch{Price: change.Price, CalledFor: change.Quantity}
		if sub := f.Tenant.Subscription; sub != nil {
			if i := slices.IndexFunc(sub.Items, func(item billing.Item) bool { return item.ID == change.ID }); i >= 0 {
				mismatch.Price, mismatch.Billed = sub.Items[i].Price, sub.Items[i].Quantity
			}
		}
		mismatches = append(mismatches, mismatch)
	}
	return mismatches
}

// run decides until nothing is left. Stripe's answer to a write cannot be foreseen, so
// each is set aside as if it had failed, which gives the rules after it their turn.
func (f *forecast) run() {
	for range maxForecastSteps {
		f.Tenant.Hints = nil
		action := billing.Decide(f.State, f.policy, f.now).Action
		if plan := story.Plan(f.State, withoutRefusals(action)); plan != "" && !slices.Contains(f.actions, plan) {
			f.actions = append(f.actions, plan)
		}
		switch a := action.(type) {
		case nil:
			return
		case billing.Record:
			f.fold(a.Fact)
		case billing.PayFromWallet:
			f.fold(billing.Intent{Write: a}, billing.WalletAnswered{Outcome: billing.WalletUnknown})
		case billing.Write:
			f.fold(billing.Intent{Write: a}, billing.WriteAbandoned{})
		case billing.Resolve:
			f.fold(billing.WriteAbandoned{})
		case billing.SealNotice:
			f.fold(billing.NoticeFailed{Cause: a.Cause, Final: true})
		case billing.SendNotice:
			f.fold(billing.NoticeFailed{Cause: a.Cause, Final: true})
		case billing.SendEmail:
			f.fold(billing.NoticeFailed{Cause: a.Cause, Final: true})
		case billing.CheckLightning:
			f.fold(billing.LightningChecked{})
		case billing.ReadInvoices:
			f.fold(billing.InvoicesRead{Only: a.Only, Invoices: f.known(a.Only)})
		case billing.ReadReturns:
			f.fold(billing.ReturnsRead{})
		case billing.ReadCheckout:
			f.fold(billing.CheckoutRead{Open: true})
		default:
			f.fold(billing.CallFailed{Service: billing.ServiceOf(action)})
		}
	}
}

// known answers a reading of one invoice with what the survey showed.
func (f *forecast) known(id billing.InvoiceID) []billing.Invoice {
	if invoice := f.Tenant.Invoice(id); invoice != nil {
		return []billing.Invoice{*invoice}
	}
	return nil
}

// withoutRefusals hides the concerns that come only of setting actions aside.
func withoutRefusals(action billing.Action) billing.Action {
	record, _ := action.(billing.Record)
	review, ok := record.Fact.(billing.AttentionReviewed)
	if !ok {
		return action
	}
	review.Raised = slices.DeleteFunc(slices.Clone(review.Raised), func(a billing.Attention) bool {
		return a.Kind == billing.AttentionRefused || a.Kind == billing.AttentionFailing
	})
	return billing.Record{Fact: review}
}
