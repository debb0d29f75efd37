package billing

import (
	"slices"
	"time"
)

// Wallet is the tenant's NWC connection.
type Wallet struct {
	Ref WalletRef `json:"ref,omitempty"`
	// Error is why the last payment from it failed.
	Error string `json:"error,omitempty"`
	// Discarded connections wait to be purged.
	Discarded []WalletRef `json:"discarded,omitempty"`
}

// IsZero keeps an emptied wallet out of the stored state.
func (w Wallet) IsZero() bool { return w.Ref == "" && w.Error == "" && len(w.Discarded) == 0 }

func (d *decider) hasWallet() bool { return d.policy.Lightning && d.Wallet.Ref != "" }

// SetWallet connects or replaces the wallet, which retries the open invoices.
// An empty reference disconnects it.
type SetWallet struct {
	command
	Ref WalletRef `json:"ref"`
}

func (c SetWallet) apply(f *fold) {
	if f.Wallet.Ref == c.Ref {
		return
	}
	f.discardWallet(f.Wallet.Ref)
	f.Wallet.Ref, f.Wallet.Error = c.Ref, ""
	f.ChangedSeq = f.event.Seq
	if c.Ref != "" {
		f.meansChanged()
		f.retryNow()
	}
}

func (f *fold) discardWallet(ref WalletRef) {
	if ref != "" {
		f.Wallet.Discarded = append(f.Wallet.Discarded, ref)
	}
}

// PurgeWallet destroys a sealed wallet URL.
type PurgeWallet struct{ Ref WalletRef }

func (PurgeWallet) needs() Service { return ServiceNATS }

func (d *decider) purgeWallets() *Decision {
	if len(d.Wallet.Discarded) == 0 {
		return nil
	}
	return d.do(PurgeWallet{Ref: d.Wallet.Discarded[0]}, 0)
}

// WalletPurged records that a sealed wallet URL is gone.
type WalletPurged struct {
	Ref WalletRef `json:"ref"`
}

func (p WalletPurged) apply(f *fold) {
	f.recovered(ServiceNATS)
	f.Wallet.Discarded = slices.DeleteFunc(f.Wallet.Discarded, func(ref WalletRef) bool { return ref == p.Ref })
}

// timeToPay is the least life that a bolt11 must have left to be sent to a wallet.
const timeToPay = 30 * time.Second

// PayFromWallet asks the tenant's wallet to pay a bolt11. It is never sent twice.
type PayFromWallet struct {
	Invoice InvoiceID   `json:"invoice"`
	Hash    PaymentHash `json:"hash"`
	Bolt11  string      `json:"bolt11"`
	Wallet  WalletRef   `json:"wallet"`
}

func (PayFromWallet) needs() Service        { return ServiceIssuing }
func (w PayFromWallet) subject() Hint       { return Hint{Kind: hintPayment, Object: string(w.Hash)} }
func (PayFromWallet) done(*fold, WriteDone) {}

// intended counts the bolt11 as sent from here on, whatever becomes of the worker.
func (w PayFromWallet) intended(f *fold) {
	if invoice, bolt11 := f.bolt11(w.Hash); bolt11 != nil {
		bolt11.Sent = WalletInterrupted
		bolt11.ExposedAt = f.now()
		f.noteTried(invoice)
	}
}

func (d *decider) payFromWallet(invoice *Invoice) *Decision {
	if invoice.stripeCollects() {
		return d.onFresh(invoice, TakeOverInvoice{Invoice: invoice.ID})
	}
	live := invoice.liveBolt11(d.now)
	switch {
	case !d.reached(invoice.Collection.PageOpenedAt.Add(timeOnPage)):
		return nil
	case d.anyBolt11(invoice, func(b Bolt11) bool { return b.inFlight() || b.exposed() && b.ExpiresAt <= d.now }):
		return nil
	case live == nil:
		return d.issueBolt11(invoice)
	case live.ExpiresAt.Sub(d.now) < timeToPay || live.Amount != invoice.Remaining().Amount:
		d.reached(live.ExpiresAt)
		return nil
	case live.Shown && d.now.Sub(live.CheckedAt) > shortestPoll:
		return d.lookUp(*live, invoice.Collection.Seq) // some wallets pay a bolt11 that is paid already
	}
	return d.onFresh(invoice, PayFromWallet{Invoice: invoice.ID, Hash: live.Hash, Bolt11: live.Bolt11, Wallet: d.Wallet.Ref})
}

// WalletOutcome is what came of asking a wallet to pay.
type WalletOutcome string

const (
	// WalletProved means that it gave the preimage.
	WalletProved WalletOutcome = "proved"
	// WalletClaimed means that it reported success without proof.
	WalletClaimed WalletOutcome = "claimed"
	// WalletRefused means that it certainly did not pay.
	WalletRefused WalletOutcome = "refused"
	// WalletUnknown covers silence, and errors that wallets also give after paying.
	WalletUnknown WalletOutcome = "unknown"
	// WalletInterrupted means that the worker stopped before it had an answer. The
	// request may never have left, so the wallet is asked again with the next bolt11.
	WalletInterrupted WalletOutcome = "interrupted"
)

// WalletAnswered records the outcome of the pending [PayFromWallet].
type WalletAnswered struct {
	Outcome WalletOutcome `json:"outcome"`
	Message string        `json:"message,omitempty"`
	// Received is set if, for all the preimage, the system wallet shows another amount than was asked for.
	Received Sats `json:"received,omitzero"`
}

func (a WalletAnswered) apply(f *fold) {
	intent, _ := f.takePending()
	write, _ := intent.Write.(PayFromWallet)
	invoice, bolt11 := f.bolt11(write.Hash)
	if bolt11 == nil {
		return
	}
	bolt11.Sent = a.Outcome
	if a.Outcome != WalletInterrupted {
		invoice.Collection.Wallet = Attempt{With: string(write.Wallet), At: f.now()}
		if f.Wallet.Ref == write.Wallet {
			f.Wallet.Error = a.Message
		}
	}
	switch {
	case a.Outcome == WalletProved:
		f.receive(bolt11, a.Received)
	case bolt11.exposed():
		f.hint(write.subject())
	}
}
