package worker

import (
	"slices"
	"time"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/stripe/stripetest"
	"github.com/purser-billing/purser/wallet/wallettest"
)

// withRealMeans gives every fifth seed the wallets and cards of the real world.
const withRealMeans feature = "real-means"

// oddPayments are those that only real wallets allow.
type oddPayments struct {
	// late counts by invoice the payments of expired bolt11s, which no one can keep from coming second.
	late map[string]int
	// short holds the hashes of bolt11s that were paid in part. Those are credited, and pay nothing.
	short map[string]bool
}

func (w *world) chooseMeans() {
	w.odd = oddPayments{late: map[string]int{}, short: map[string]bool{}}
	if w.seed%5 == 0 {
		w.features = append(w.features, withRealMeans)
		w.system.SetProfile(pick(w, wallettest.LNbits, wallettest.Coinos, wallettest.AlbyLDK))
	}
}

func (t *simulatedTenant) realActs() []func() {
	return []func(){t.drainWallet, t.attachRealCard, t.attachRealCard, t.confirmPayment, t.payFromInside, t.payFromInside}
}

// drainWallet leaves a real wallet empty for a while, and says nothing when it is topped up.
func (t *simulatedTenant) drainWallet() {
	if wallet := t.wallet; wallet != nil {
		wallet.SetProfile(pick(t.world, wallettest.Profiles()...))
		wallet.SetBalance(0)
		t.after(pick(t.world, 2*day, 6*day+12*time.Hour, 12*day), func() { wallet.SetBalance(1e13) })
	}
}

func (t *simulatedTenant) attachRealCard() {
	if t.customer() == "" {
		return
	}
	outcome := pick(t.world, stripetest.RequiresAction, stripetest.ChallengedOnSession, stripetest.Processing, stripetest.Processing, stripetest.Declines)
	card := must(t.stripe.AttachCard(t.customer(), outcome))
	t.ask(billing.RequestCardChange{Card: billing.CardID(card), Change: billing.CardDefault})
	switch outcome {
	case stripetest.Declines:
		must(0, t.stripe.DeclineCard(card, "stolen_card"))
	case stripetest.Processing:
		takes := pick(t.world, time.Hour, 26*time.Hour, 9*day)
		t.hinder(takes + 5*day) // the grace may begin only when the payment has failed
		t.debits = append(t.debits, card)
		t.after(takes, func() {
			must(0, t.stripe.SetCardOutcome(card, pick(t.world, stripetest.Succeeds, stripetest.Declines)))
		})
		t.changeRelay()
	default:
	}
}

func (t *simulatedTenant) endDebits() {
	for _, card := range t.debits {
		must(0, t.stripe.SetCardOutcome(card, stripetest.Succeeds))
	}
}

// confirmPayment goes to Stripe's page by way of Purser, so it is no excuse for a second collection.
func (t *simulatedTenant) confirmPayment() {
	open, ok := t.invoiceIn("open")
	if !ok {
		return
	}
	request := t.ask(billing.RequestInvoicePage{Invoice: billing.InvoiceID(open.ID)})
	t.advance(0)
	if t.state.receipts[request].SealedURL != "" {
		_ = t.stripe.PayHostedInvoice(open.ID) // Stripe refuses if another payment has come first
	}
}

// payFromInside pays from another account on the system wallet's server: late, or only half.
func (t *simulatedTenant) payFromInside() {
	invoice, bolt11, ok := t.showBolt11()
	if !ok {
		return
	}
	cents := pick(t.world, bolt11.Amount, bolt11.Amount, bolt11.Amount/2/t.offer.cent*t.offer.cent)
	t.paysUntil = t.now.Add(2 * day) // by when Purser has looked
	t.after(pick(t.world, time.Minute, 15*time.Minute, 20*time.Hour), func() {
		switch {
		case t.network.PayInside(bolt11.Bolt11, cents*msatPerCent/1000) != nil:
		case cents < bolt11.Amount:
			t.odd.short[string(bolt11.Hash)], t.gifts = true, t.gifts+cents
		default:
			t.noteLate(invoice, bolt11)
		}
	})
	pick(t.world, func() {}, t.attachCard, t.connectWallet)()
}

func (t *simulatedTenant) noteLate(invoice string, paid billing.Bolt11) {
	if billing.At(t.now) >= paid.ExpiresAt {
		t.odd.late[invoice]++
	}
}

// checkNotProcessing is for the moment of a suspension.
func (w *world) checkNotProcessing(id billing.InvoiceID) {
	if slices.ContainsFunc(w.stripe.Books().Invoices, func(in stripetest.Invoice) bool { return in.ID == string(id) && in.Processing }) {
		w.t.Errorf("suspended for %s, whose payment is processing", id)
	}
}
