package worker

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/internal/fromstripe"
	"github.com/purser-billing/purser/billing/internal/journal"
	"github.com/purser-billing/purser/events"
	"github.com/purser-billing/purser/stripe"
	"github.com/purser-billing/purser/stripe/stripetest"
	"github.com/purser-billing/purser/wallet/wallettest"
)

// simulatedTenant is a person, with its own record of the relays it runs.
type simulatedTenant struct {
	*world
	id     billing.TenantID
	relays map[billing.RelayID]billing.PlanID
	// marked holds the relays that the relay service was told to suspend.
	marked map[billing.RelayID]bool
	wallet *wallettest.Wallet
	// wake is when Purser next looks at the tenant.
	wake time.Time
	// refunds counts the refunds asked for.
	refunds int
	// used is the worth in cents of the time it has been subscribed. Once irregular,
	// through the operator's meddling, its invoices need not add up to that.
	used      float64
	irregular bool
	customer  string
}

func newSimulatedTenant(w *world, id billing.TenantID) *simulatedTenant {
	return &simulatedTenant{world: w, id: id, relays: map[billing.RelayID]billing.PlanID{}, marked: map[billing.RelayID]bool{}}
}

func (t *simulatedTenant) ask(command billing.Command) string { return t.command(t.id, command) }

// books are Stripe's records of the tenant, found without asking Purser.
func (t *simulatedTenant) books() stripetest.Books {
	if t.customer == "" {
		for _, customer := range t.stripe.Books().Customers {
			if customer.Metadata[fromstripe.TenantTag] == string(t.id) {
				t.customer = customer.ID
			}
		}
	}
	return t.stripe.BooksOf(t.customer)
}

// meter adds the time from now until then, at the prices of the items that Stripe has.
func (t *simulatedTenant) meter(then time.Time) {
	books := t.books()
	for _, sub := range liveSubscriptions(books) {
		if sub.Paused && !slices.ContainsFunc(books.Invoices, func(in stripetest.Invoice) bool {
			return in.Subscription == sub.ID && !in.Created.Before(sub.Items[0].PeriodStart) && in.Status != "void" && in.Status != "draft"
		}) {
			continue // a pause has voided this period
		}
		for _, item := range sub.Items {
			month := item.PeriodEnd.Sub(item.PeriodStart)
			if month%day != 0 || month < 28*day { // an anchor has cut it short
				daysOfMonthBefore := item.PeriodEnd.AddDate(0, 0, -item.PeriodEnd.Day()).Day()
				month = time.Duration(max(daysOfMonthBefore, item.PeriodEnd.Day())) * day
			}
			if sub.Status != "trialing" {
				t.used += float64(prices[item.Price]*item.Quantity) * then.Sub(t.now).Seconds() / month.Seconds()
			}
		}
	}
}

// leave gives up all that costs money, so that nothing stays prepaid.
func (t *simulatedTenant) leave() {
	for _, relay := range slices.Sorted(maps.Keys(t.relays)) {
		t.publish(billing.Activity{Relay: relay, Status: billing.RelayDeleted})
	}
	t.ask(billing.SetPlan{Plan: new(billing.PlanID(""))})
}

func (t *simulatedTenant) begin() {
	if t.chance(0.6) {
		t.connectWallet()
	}
	t.ask(billing.RequestCustomer{})
	t.advance(0)
	if t.chance(0.5) {
		t.attachCard()
	}
	if t.chance(0.2) {
		t.checkOut()
	}
	t.changeRelay()
}

func (t *simulatedTenant) act() {
	pick(t.world,
		t.changeRelay, t.changeRelay, t.changeRelay, t.changeRelay, t.changeRelay,
		t.connectWallet, t.connectWallet, t.upsetWallet, t.attachCard, t.attachCard, t.upsetCard,
		t.payByHand, t.payByHand, t.payByHand, t.payOnStripesPage,
		t.changeSubscription, t.changeSubscription, t.checkOut, t.meddle, t.askForRefund,
	)()
}

func (t *simulatedTenant) changeRelay() {
	activity := billing.Activity{Relay: pick[billing.RelayID](t.world, "r1", "r2", "r3")}
	if _, runs := t.relays[activity.Relay]; runs && t.chance(0.5) {
		activity.Status = pick(t.world, billing.RelayInactive, billing.RelayDeleted)
		delete(t.relays, activity.Relay)
	} else {
		activity.Status, activity.Plan = billing.RelayActive, pick[billing.PlanID](t.world, "basic", "basic", "growth", "free")
		t.relays[activity.Relay] = activity.Plan
	}
	t.publish(activity)
}

func (t *simulatedTenant) publish(activity billing.Activity) {
	activity.Type, activity.CreatedAt = "update_relay", billing.At(t.now)
	e := must(journal.Encode(billing.Event{ID: t.nextID(), Tenant: t.id, Body: activity}))
	e.Source = events.Activity
	t.append(e)
}

func (t *simulatedTenant) connectWallet() {
	if t.stormy && t.chance(0.15) {
		t.ask(billing.SetWallet{})
		return
	}
	t.wallet = t.network.NewWallet(1e9)
	t.upsetWallet()
	ref := t.nextID()
	t.vault[ref] = t.wallet.URL()
	t.ask(billing.SetWallet{Ref: billing.WalletRef(ref)})
}

func (t *simulatedTenant) upsetWallet() {
	if t.wallet == nil {
		return
	}
	if t.wallet.SetFaults(); t.fault(0.7) {
		t.wallet.SetFaults(pick(t.world,
			wallettest.Down, wallettest.Silent, wallettest.Unauthorized, wallettest.RateLimited, wallettest.Malformed,
			wallettest.SilentOnPay, wallettest.SilentAfterPay, wallettest.Late, wallettest.Late, wallettest.ClaimsPaid,
			wallettest.BadPreimage, wallettest.EmptyPreimage, wallettest.Internal, wallettest.InternalAfterPay,
			wallettest.PaymentFailed, wallettest.PaymentFailedAfterPay, wallettest.MalformedAfterPay,
			wallettest.QuotaExceeded, wallettest.Restricted, wallettest.PaysTwice,
		))
	}
}

func (t *simulatedTenant) outcome() stripetest.Outcome {
	return pick(t.world, stripetest.Succeeds, stripetest.Succeeds, stripetest.Declines)
}

func (t *simulatedTenant) attachCard() {
	for _, customer := range t.books().Customers {
		must(t.stripe.AttachCard(customer.ID, t.outcome()))
	}
}

func (t *simulatedTenant) upsetCard() {
	for _, customer := range t.books().Customers {
		if len(customer.Cards) == 0 {
			return
		}
		if card := pick(t.world, customer.Cards...); t.chance(0.6) {
			must(0, t.stripe.SetCardOutcome(card, t.outcome()))
		} else {
			t.ask(billing.RequestCardChange{Card: billing.CardID(card), Change: pick(t.world, billing.CardRemove, billing.CardDefault)})
		}
	}
}

func (t *simulatedTenant) invoiceIn(status string) (id string, ok bool) {
	invoices := slices.DeleteFunc(t.books().Invoices, func(in stripetest.Invoice) bool { return in.Status != status })
	if len(invoices) == 0 {
		return "", false
	}
	return pick(t.world, invoices...).ID, true
}

// payByHand takes its time over the bolt11 it is shown, and may pay on Stripe's page as well.
func (t *simulatedTenant) payByHand() {
	id, ok := t.invoiceIn("open")
	if !ok {
		return
	}
	t.ask(billing.RequestBolt11{Invoice: billing.InvoiceID(id)})
	t.advance(0)
	invoice := t.load(t.id).Tenant.Invoice(billing.InvoiceID(id))
	if invoice == nil || invoice.ShownBolt11(billing.At(t.now)) == nil {
		return
	}
	bolt11 := *invoice.ShownBolt11(billing.At(t.now))
	t.after(pick(t.world, 0, time.Minute, 9*time.Minute+59*time.Second, time.Hour), func() {
		if t.network.Pay(bolt11.Bolt11) == nil && t.chance(0.5) {
			t.append(must(journal.Encode(billing.Event{ID: t.nextID(), Tenant: t.id, Body: billing.PaymentCue{Hash: bolt11.Hash}})))
		}
	})
	pick(t.world, func() {}, func() {}, t.attachCard, t.connectWallet, t.payOnStripesPage)()
}

func (t *simulatedTenant) payOnStripesPage() {
	if id, ok := t.invoiceIn("open"); ok {
		t.hosted[id] = true
		must(0, t.stripe.PayHostedInvoice(id))
	}
}

func (t *simulatedTenant) changeSubscription() {
	t.ask(pick[billing.Command](t.world,
		billing.SetPlan{Plan: new(billing.PlanID("team"))}, billing.SetPlan{Plan: new(billing.PlanID(""))},
		billing.SetSeats{Add: 2}, billing.SetSeats{Add: -1},
		billing.EndSubscription{}, billing.EndSubscription{AtPeriodEnd: true}, billing.ResumeSubscription{},
		billing.SetPaused{Paused: true, ByOwner: true}, billing.SetPaused{}, billing.ExtendTrial{Days: 3},
	))
}

func (t *simulatedTenant) checkOut() {
	request := t.ask(billing.RequestCheckout{Plan: "team", ExtraSeats: 1, CheckoutOptions: billing.CheckoutOptions{
		Mode: billing.CheckoutSubscription, SuccessURL: "https://billing.example/", CancelURL: "https://billing.example/",
	}})
	t.after(pick(t.world, time.Minute, 30*time.Minute, time.Hour), func() {
		// It fails for a session that has expired, and for a portal session.
		_ = t.stripe.CompleteCheckout(t.state.receipts[request].Object)
	})
}

// meddle is the operator at Stripe's dashboard. Stripe may refuse, which changes nothing.
func (t *simulatedTenant) meddle() {
	ctx := context.Background()
	t.irregular = true
	if id, ok := t.invoiceIn("open"); ok && t.chance(0.4) {
		_, _ = t.dashboard.VoidInvoice(ctx, id, "")
		return
	}
	for _, sub := range liveSubscriptions(t.books()) {
		if t.chance(0.5) {
			_, _ = t.dashboard.CancelSubscription(ctx, sub.ID, stripe.CancelSubscriptionParams{})
		} else {
			_, _ = t.dashboard.UpdateSubscription(ctx, sub.ID, stripe.UpdateSubscriptionParams{
				Items: []stripe.ItemChange{{ID: sub.Items[0].ID, Quantity: sub.Items[0].Quantity + 1}}, ProrationBehavior: stripe.AlwaysInvoice,
			}, "")
		}
	}
}

func (t *simulatedTenant) askForRefund() {
	if id, ok := t.invoiceIn("paid"); ok {
		t.refunds++
		t.ask(billing.RequestRefund{Invoice: billing.InvoiceID(id), Amount: 100})
	}
}

// mend gives the tenant a wallet that works, and takes back its cancellation and pause.
func (t *simulatedTenant) mend() {
	t.connectWallet()
	t.ask(billing.ResumeSubscription{})
	t.ask(billing.SetPaused{})
}

// callOperator settles contradictory payments by the Lightning network's own books.
func (t *simulatedTenant) callOperator() {
	for _, id := range slices.Sorted(maps.Keys(t.state.attention)) {
		if item := t.state.attention[id]; item.Tenant == t.id && item.Kind == billing.AttentionContradiction {
			paid := slices.ContainsFunc(t.network.Payments(), func(p wallettest.Payment) bool { return p.PaymentHash == item.Subject })
			t.ask(billing.ResolveAttention{ID: id, Paid: paid})
		}
	}
}

func (t *simulatedTenant) String() string { return fmt.Sprintf("tenant %.2s", t.id) }
