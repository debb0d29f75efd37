package billing

import (
	"time"

	"github.com/purser-billing/purser/billing/internal/dunning"
)

// Attempt is the last try with one way to pay.
type Attempt struct {
	// With is the wallet's reference or the card's ID.
	With string `json:"with"`
	At   Time   `json:"at"`
}

// due reports whether to try: once a round, and at once with a new wallet or card.
func (a Attempt) due(with string, round Time) bool { return a.With != with || a.At < round }

func invoiceHint(id InvoiceID) Hint { return Hint{Kind: hintInvoices, Object: string(id)} }

// collect goes through the open invoices, oldest first.
func (d *decider) collect() *Decision {
	for _, invoice := range d.Invoices {
		if decision := d.collectInvoice(invoice); decision != nil {
			return decision
		}
	}
	return nil
}

func (d *decider) collectInvoice(invoice *Invoice) *Decision {
	if invoice.Processing() {
		return d.watchProcessing(invoice)
	}
	if decision := d.spareBarredCard(invoice); decision != nil || !invoice.Owing() {
		return decision
	}
	decision, exhausted := d.charge(invoice)
	if decision == nil && invoice.Collection.FailedAt == 0 && (exhausted || d.dragsOn(invoice)) {
		return d.onFresh(invoice, Record{CollectionFailed{Invoice: invoice.ID}})
	}
	return decision
}

// charge tries the wallet, then the card. It reports when neither is left to try.
func (d *decider) charge(invoice *Invoice) (decision *Decision, exhausted bool) {
	if !d.chargeable(invoice) {
		return nil, true
	}
	if !d.walletDue(invoice) {
		return d.chargeCard(invoice)
	}
	if decision = d.payFromWallet(invoice); decision == nil && d.Backoffs[ServiceIssuing].Until > d.now {
		decision, _ = d.chargeCard(invoice) // the wallet keeps its turn, should the card fail
	}
	return decision, false
}

func (d *decider) chargeCard(invoice *Invoice) (decision *Decision, exhausted bool) {
	if d.anyBolt11(invoice, Bolt11.inFlight) {
		return nil, false
	}
	if invoice.stripeCollects() && invoice.Attempts == 0 {
		return nil, false // Stripe is about to try
	}
	card := d.PreferredCard()
	if card == nil || !invoice.Collection.Card.due(string(card.ID), d.cardRound(invoice)) || d.justDeclined(card, invoice) || invoice.awaitsHolder(card.ID) {
		return nil, true
	}
	if d.anyBolt11(invoice, Bolt11.exposed) {
		return nil, false
	}
	if decision := d.lookAgain(invoice); decision != nil {
		return decision, false
	}
	return d.onFresh(invoice, PayByCard{Invoice: invoice.ID, Card: card.ID}), false
}

// chargeable reports whether the invoice may be collected without the tenant's doing.
func (d *decider) chargeable(invoice *Invoice) bool {
	return !invoice.Collection.Inherited && !d.contradicted(invoice)
}

func (d *decider) walletDue(invoice *Invoice) bool {
	if !d.hasWallet() || !d.chargeable(invoice) {
		return false
	}
	return invoice.Collection.Wallet.due(string(d.Wallet.Ref), d.enter(d.debt(invoice, d.policy).WalletRound(dunning.Time(d.now))))
}

// cardRound returns when the card's round of attempts began. Stripe keeps its own schedule.
func (d *decider) cardRound(invoice *Invoice) Time {
	if invoice.stripeCollects() {
		return 0
	}
	return d.enter(d.debt(invoice, d.policy).CardRound(dunning.Time(d.now)))
}

// enter returns a round's start, and sets the alarm for the next.
func (d *decider) enter(round dunning.Round) Time {
	if round.End != 0 {
		d.reached(Time(round.End))
	}
	return Time(round.Start)
}

// justDeclined spares a card that failed to start the subscription a second decline
// on its first invoice. One that only needs its holder gets a payment to confirm.
func (d *decider) justDeclined(card *Card, invoice *Invoice) bool {
	return card.Unusable && card.DeclinedAt != 0 && card.Decline != DeclineNeedsHolder && d.cardRound(invoice) == 0 &&
		invoice.FinalizedAt.Sub(card.DeclinedAt).Abs() < time.Hour
}

// dragsOn starts the grace clock for an invoice that has been "in progress" for too long.
func (d *decider) dragsOn(invoice *Invoice) bool {
	since := invoice.Collection.FirstTriedAt
	if invoice.stripeCollects() {
		since = invoice.FinalizedAt
	}
	return since != 0 && !d.hindered && d.reached(Time(d.debt(invoice, d.policy).FailsAt(dunning.Time(since))))
}

// onFresh acts on an invoice only if it has just been read, and else reads it.
func (d *decider) onFresh(invoice *Invoice, action Action) *Decision {
	if write, ok := action.(Write); ok && d.coolingOff(write) {
		return nil
	}
	if d.Pending != nil || d.stale() || d.backingOff(action.needs()) {
		return nil
	}
	if !d.fresh(invoice.Collection.ReadAt) {
		action = ReadInvoices{Customer: d.Customer.ID, Only: invoice.ID}
	}
	return d.do(action, invoice.Collection.Seq)
}

// TakeOverInvoice stops Stripe from collecting an invoice, so that it has one collector.
type TakeOverInvoice struct {
	atStripe
	Invoice InvoiceID `json:"invoice"`
}

func (w TakeOverInvoice) subject() Hint { return invoiceHint(w.Invoice) }

// done reads the invoice again, as a charge may have been under way.
func (w TakeOverInvoice) done(f *fold, _ WriteDone) { f.hint(w.subject()) }

// PayByCard charges a card by name: attaching one does not make it Stripe's choice.
type PayByCard struct {
	atStripe
	Invoice InvoiceID `json:"invoice"`
	Card    CardID    `json:"card"`
}

func (w PayByCard) subject() Hint { return invoiceHint(w.Invoice) }

func (w PayByCard) done(f *fold, _ WriteDone) {
	w.tried(f)
	if card := f.Card(w.Card); card != nil {
		card.DeclinedAt, card.Decline, card.Unusable = 0, "", false
	}
}

func (w PayByCard) refused(f *fold, refusal WriteRefused) bool {
	w.tried(f)
	if card := f.Card(w.Card); card != nil && refusal.Code == CodeCardDeclined {
		card.DeclinedAt, card.Decline = f.now(), refusal.Decline
	} else {
		f.hint(Hint{Kind: hintCustomer})
	}
	return true
}

func (w PayByCard) tried(f *fold) {
	if invoice := f.Invoice(w.Invoice); invoice != nil {
		invoice.Collection.Card = Attempt{With: string(w.Card), At: f.now()}
		f.noteTried(invoice)
	}
}

func (f *fold) noteTried(invoice *Invoice) {
	if invoice.Collection.FirstTriedAt == 0 {
		invoice.Collection.FirstTriedAt = f.now()
	}
}

// noteStripesDecline is for a decline that names no card. It blames the default one, unless that came after the invoice.
func (f *fold) noteStripesDecline(invoice *Invoice) {
	if card := f.Card(f.defaultCard()); card != nil && card.SeenAt <= f.clockStart(invoice) {
		invoice.Collection.Card = Attempt{With: string(card.ID), At: f.now()}
		card.DeclinedAt = invoice.FinalizedAt
	}
}

// meansChanged takes a new wallet or card as consent to charge inherited invoices.
func (f *fold) meansChanged() {
	for _, invoice := range f.Invoices {
		if invoice.Owing() {
			invoice.Collection.Inherited = false
		}
	}
}
