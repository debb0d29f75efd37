package worker

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/internal/journal"
	"github.com/purser-billing/purser/events"
	"github.com/purser-billing/purser/stripe/stripetest"
	"github.com/purser-billing/purser/wallet/wallettest"
)

// simulatedTenant is a person, with the operator's dealings with it.
type simulatedTenant struct {
	*world
	memory
	history
	id     billing.TenantID
	wallet *wallettest.Wallet
	// debits are its cards whose payments stay processing.
	debits []string
	// marked holds the relays that the relay service was told to suspend.
	marked map[billing.RelayID]bool
	// wake is when Purser next looks at the tenant.
	wake time.Time
	// paysUntil is when the last bolt11 that it was shown may be paid.
	paysUntil time.Time

	// customers are its own at Stripe, found without asking Purser. subscriptions are as last observed.
	customers     []string
	subscriptions map[string]stripetest.Subscription
	// unheard counts the webhooks that Purser has yet to get or make up for.
	unheard int
	// changed says that there is something new to observe, and unchecked that it waits for a lag to end.
	changed, unchecked bool
	observedSeq        uint64
}

func newSimulatedTenant(w *world, id billing.TenantID) *simulatedTenant {
	return &simulatedTenant{
		world: w, id: id, memory: memory{relays: map[billing.RelayID]billing.PlanID{}, nextPlans: map[billing.RelayID]*change{}, account: &account{}},
		history: newHistory(),
		marked:  map[billing.RelayID]bool{}, subscriptions: map[string]stripetest.Subscription{},
	}
}

func (t *simulatedTenant) ask(command billing.Command) string { return t.command(t.id, command) }

// granted asks, and reports whether Purser has accepted.
func (t *simulatedTenant) granted(command billing.Command) bool {
	id := t.ask(command)
	t.project()
	t.changed = true
	return t.state.receipts[id].Code == ""
}

func (t *simulatedTenant) failf(format string, args ...any) {
	t.t.Helper()
	t.t.Errorf("%s at %s: %s", t, clockTime(t.instant()), fmt.Sprintf(format, args...))
}

// customer is empty while the tenant has none that is not deleted.
func (t *simulatedTenant) customer() string {
	if n := len(t.customers); n > 0 && !t.deleted[t.customers[n-1]] {
		return t.customers[n-1]
	}
	return ""
}

// books are Stripe's records of all the tenant's customers.
func (t *simulatedTenant) books() stripetest.Books {
	if len(t.customers) == 0 {
		return stripetest.Books{}
	}
	all := t.stripe.BooksOf(t.customers[0])
	for _, customer := range t.customers[1:] {
		b := t.stripe.BooksOf(customer)
		all.Customers, all.Subscriptions = append(all.Customers, b.Customers...), append(all.Subscriptions, b.Subscriptions...)
		all.Invoices, all.CardPayments = append(all.Invoices, b.Invoices...), append(all.CardPayments, b.CardPayments...)
		all.Refunds, all.Disputes = append(all.Refunds, b.Refunds...), append(all.Disputes, b.Disputes...)
		all.CreditNotes, all.Pending = append(all.CreditNotes, b.CreditNotes...), b.Pending
		maps.Copy(all.Contents, b.Contents)
	}
	return all
}

// leave gives up all that costs money, so that nothing stays prepaid.
func (t *simulatedTenant) leave() {
	for _, relay := range slices.Sorted(maps.Keys(t.relays)) {
		t.publish(billing.Activity{Relay: relay, Status: billing.RelayDeleted})
	}
	clear(t.relays)
	t.setPlan("")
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
	if t.has(withCoupons) && t.chance(0.3) {
		t.changeCoupon()
	}
	if t.has(withYearly) && t.chance(0.5) {
		t.changeInterval()
	}
	if t.has(withCheckout) && t.chance(0.6) {
		t.checkOut()
	}
	t.changeRelay()
}

// act does something of the seed's features about as often as something that every tenant does.
func (t *simulatedTenant) act() {
	var special []func()
	for _, f := range t.features {
		special = append(special, map[feature][]func(){
			withYearly:       {t.changeInterval},
			withCheckout:     {t.checkOut},
			withEnds:         {t.cancel, t.resume, t.suspendOrRestore},
			withCoupons:      {t.changeCoupon, t.giveCouponAtStripe},
			withTax:          {t.changeTax},
			withTrials:       {t.extendTrial},
			withPauses:       {t.pauseOrUnpause, t.pauseOrUnpause, t.pauseAtStripe},
			withPriceChanges: {t.changeOwnPrice},
			withRefunds:      {t.askForRefund, t.refundAtStripe, t.writeCreditNote},
			withDisputes:     {t.dispute},
			withGifts:        {t.forgiveInvoice, t.giveBalance, t.giveCredit},
			withTopUps:       {t.topUp, t.topUp},
			withChangesAhead: {t.changeRelayAhead, t.changeAccountAhead},
			withComps:        {t.compOrCharge},
			withMeddling:     {t.changeQuantityAtStripe, t.changeQuantityAtStripe, t.cancelAtStripe, t.resume},
			withRealMeans:    t.realActs(),
			withDeletions:    {t.deleteCustomer, t.resume},
		}[f]...)
	}
	if len(special) > 0 && t.chance(min(0.55, 0.2+0.04*float64(len(special)))) {
		pick(t.world, special...)()
		t.followUp()
		return
	}
	pick(t.world,
		t.changeRelay, t.changeRelay, t.changeRelay, t.changeRelay, t.changeRelay, t.changeRelay, t.changeAccount, t.changeAccount,
		t.connectWallet, t.connectWallet, t.upsetWallet, t.attachCard, t.attachCard, t.upsetCard,
		t.payByHand, t.payByHand, t.payByHand, t.payOnStripesPage,
	)()
}

// later does nothing once the storm is over.
func (t *simulatedTenant) later(d time.Duration, do func()) {
	t.after(d, func() {
		if t.stormy {
			do()
		}
	})
}

// followUp puts a change to the test while it matters, which chance alone would seldom do.
func (t *simulatedTenant) followUp() {
	if t.chance(0.5) {
		t.later(pick(t.world, 3*time.Second, time.Hour, 2*day), pick(t.world, t.addRelay, t.takeBreak))
	}
}

func (t *simulatedTenant) addRelay() {
	for _, relay := range []billing.RelayID{"r1", "r2", "r3", "r4"} {
		if _, runs := t.relays[relay]; !runs {
			t.turnOn(relay, pick[billing.PlanID](t.world, "basic", "growth"))
			return
		}
	}
}

func (t *simulatedTenant) turnOn(relay billing.RelayID, plan billing.PlanID) {
	t.relays[relay] = plan
	delete(t.nextPlans, relay)
	t.publish(billing.Activity{Relay: relay, Plan: plan, Status: billing.RelayActive})
}

// takeBreak turns all relays off for a while.
func (t *simulatedTenant) takeBreak() {
	away := pick(t.world, 5*time.Second, time.Hour, 3*day, 20*day)
	for _, relay := range slices.Sorted(maps.Keys(t.relays)) {
		plan := t.relays[relay]
		delete(t.relays, relay)
		t.publish(billing.Activity{Relay: relay, Status: billing.RelayInactive})
		t.later(away, func() { t.turnOn(relay, plan) })
	}
}

func (t *simulatedTenant) changeRelay() {
	relay := pick[billing.RelayID](t.world, "r1", "r2", "r3")
	if _, runs := t.relays[relay]; runs && t.chance(0.5) {
		delete(t.relays, relay)
		t.publish(billing.Activity{Relay: relay, Status: pick(t.world, billing.RelayInactive, billing.RelayDeleted)})
	} else {
		t.turnOn(relay, pick[billing.PlanID](t.world, "basic", "basic", "growth", "free"))
	}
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
	t.wallet = t.network.NewWallet(1e13)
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
	if customer := t.customer(); customer != "" {
		must(t.stripe.AttachCard(customer, t.outcome()))
	}
}

func (t *simulatedTenant) upsetCard() {
	for _, customer := range t.books().Customers {
		if len(customer.Cards) == 0 {
			continue
		}
		if card := pick(t.world, customer.Cards...); t.chance(0.6) {
			must(0, t.stripe.SetCardOutcome(card, t.outcome()))
		} else {
			t.ask(billing.RequestCardChange{Card: billing.CardID(card), Change: pick(t.world, billing.CardRemove, billing.CardDefault)})
		}
	}
}

func (t *simulatedTenant) invoiceIn(status string) (stripetest.Invoice, bool) {
	invoices := slices.DeleteFunc(t.stripe.BooksOf(t.customer()).Invoices, func(in stripetest.Invoice) bool { return in.Status != status })
	if len(invoices) == 0 {
		return stripetest.Invoice{}, false
	}
	return pick(t.world, invoices...), true
}

func (t *simulatedTenant) showBolt11() (id string, shown billing.Bolt11, ok bool) {
	open, ok := t.invoiceIn("open")
	if !ok {
		return "", shown, false
	}
	t.ask(billing.RequestBolt11{Invoice: billing.InvoiceID(open.ID)})
	t.advance(0)
	invoice := t.load(t.id).Tenant.Invoice(billing.InvoiceID(open.ID))
	if invoice == nil || invoice.ShownBolt11(billing.At(t.now)) == nil {
		return "", shown, false
	}
	return open.ID, *invoice.ShownBolt11(billing.At(t.now)), true
}

// payByHand takes its time over the bolt11 it is shown, and may pay on Stripe's page as well.
func (t *simulatedTenant) payByHand() {
	invoice, bolt11, ok := t.showBolt11()
	if !ok {
		return
	}
	t.paysUntil = t.now.Add(time.Hour)
	t.after(pick(t.world, 0, time.Minute, 9*time.Minute+59*time.Second, time.Hour), func() {
		if t.network.Pay(bolt11.Bolt11) != nil {
			return
		}
		if t.noteLate(invoice, bolt11); t.chance(0.5) {
			t.append(must(journal.Encode(billing.Event{ID: t.nextID(), Tenant: t.id, Body: billing.PaymentCue{Hash: bolt11.Hash}})))
		}
	})
	pick(t.world, func() {}, func() {}, t.attachCard, t.connectWallet, t.payOnStripesPage)()
}

func (t *simulatedTenant) payingByHand() bool { return !t.now.After(t.paysUntil) }

func (t *simulatedTenant) payOnStripesPage() {
	if invoice, ok := t.invoiceIn("open"); ok && !invoice.Processing {
		t.hosted[invoice.ID] = true
		must(0, t.stripe.PayHostedInvoice(invoice.ID))
	}
}

// mend gives the tenant a wallet that works, and takes back all that withholds service.
func (t *simulatedTenant) mend() {
	t.endDebits()
	t.connectWallet()
	if t.suspendedByOperator {
		t.restore()
	}
	if t.comps.last() {
		t.compOrCharge()
	}
	if t.ending {
		t.resume()
	}
	if t.pauses.last() != noPause {
		t.unpause()
	}
	if t.customer() == "" {
		t.ask(billing.RequestCustomer{})
	}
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
