package billing

import (
	"encoding/json"
	"fmt"
	"slices"
	"time"
)

// Write is an action that changes something at Stripe or in a wallet. Its [Intent]
// is in the log before it is sent, and a tenant has one under way at most.
type Write interface {
	Action
	// subject is what to read again when the write's effect is in doubt.
	subject() Hint
	done(f *fold, result WriteDone)
}

// Writes that need more than the common handling implement these.
type (
	preparer interface{ intended(f *fold) }
	// refused returns true if the refusal is an expected answer rather than a fault.
	refusable interface {
		refused(f *fold, refusal WriteRefused) bool
	}
	// variant tells writes to one subject apart, so that a changed one is tried at once.
	varied interface{ variant() string }
)

// WriteName returns the name under which a write is stored.
func WriteName(write Write) string { return writes.name(write) }

// Intent records a write that is about to be sent, with all that is needed to send
// it again unchanged.
type Intent struct {
	// Key is the idempotency key.
	Key string
	// Request is the command that the write serves, if any.
	Request string
	Write   Write
	Basis   Basis
}

type storedIntent struct {
	Key     string          `json:"key"`
	Request string          `json:"request,omitempty"`
	Write   string          `json:"write"`
	Args    json.RawMessage `json:"args"`
	Basis   Basis           `json:"basis,omitzero"`
}

// MarshalJSON stores the write under its name.
func (i Intent) MarshalJSON() ([]byte, error) {
	name, args, err := writes.encode(i.Write)
	if err != nil {
		return nil, err
	}
	return json.Marshal(storedIntent{Key: i.Key, Request: i.Request, Write: name, Args: args, Basis: i.Basis})
}

// UnmarshalJSON reverses MarshalJSON.
func (i *Intent) UnmarshalJSON(data []byte) error {
	var stored storedIntent
	if err := json.Unmarshal(data, &stored); err != nil {
		return err
	}
	write, err := writes.decode(stored.Write, stored.Args)
	*i = Intent{Key: stored.Key, Request: stored.Request, Write: write, Basis: stored.Basis}
	return err
}

func (i Intent) apply(f *fold) {
	f.Pending = &Pending{Intent: i, Seq: f.event.Seq, At: f.now()}
	if write, ok := i.Write.(preparer); ok {
		write.intended(f)
	}
}

// Pending is an intent with no outcome yet.
type Pending struct {
	Intent   Intent `json:"intent"`
	Seq      uint64 `json:"seq"`
	At       Time   `json:"at"`
	KeySpent bool   `json:"key_spent,omitempty"`
}

// keyLife stays short of the 24 hours after which Stripe may forget a key.
const keyLife = 23 * time.Hour

// Resolve finds out what became of a pending write: by reading back, and then,
// if Resend allows, by sending it again under the same key.
type Resolve struct {
	atStripe
	Intent Intent
	Resend bool
}

func (d *decider) resolvePending() *Decision {
	pending := d.Pending
	if pending == nil {
		return nil
	}
	if _, ok := pending.Intent.Write.(PayFromWallet); ok {
		// Wallets have no idempotency keys. Only the bolt11's expiry can settle this.
		return d.record(WalletAnswered{Outcome: WalletInterrupted}, pending.Seq)
	}
	resend := !pending.KeySpent && d.now.Sub(pending.At) < keyLife
	return d.do(Resolve{Intent: pending.Intent, Resend: resend}, pending.Seq)
}

// WriteDone records that the pending write took effect, with what Stripe returned.
type WriteDone struct {
	// Late says that this is a replayed or read-back answer, so possibly out of date.
	Late         bool          `json:"late,omitempty"`
	Subscription *Subscription `json:"subscription,omitempty"`
	Invoice      *Invoice      `json:"invoice,omitempty"`
	Card         *Card         `json:"card,omitempty"`
	// Object is the ID of what was made, and Amount what was refunded.
	Object string `json:"object,omitempty"`
	Amount Money  `json:"amount,omitzero"`
	// Payment is the payment intent that a refund went back to.
	Payment string `json:"payment,omitempty"`
	// SealedURL opens a session. It is sealed because whoever holds it can act as the tenant.
	SealedURL string `json:"sealed_url,omitempty"`
}

func (r WriteDone) apply(f *fold) {
	intent, ok := f.takePending()
	if !ok {
		return
	}
	f.Refusals = slices.DeleteFunc(f.Refusals, func(r Refusal) bool { return r.Write == label(intent.Write) })
	if r.Invoice != nil {
		f.observeInvoice(*r.Invoice)
	}
	intent.Write.done(f, r)
	switch {
	case r.Late:
		f.hint(intent.Write.subject())
	case r.Invoice != nil:
		f.expectEcho(intent.Key, string(r.Invoice.ID))
	case r.Subscription != nil:
		f.expectEcho(intent.Key, string(r.Subscription.ID))
	}
	f.finishRequest(Receipt{Command: intent.Request, Object: r.Object, SealedURL: r.SealedURL})
}

// WriteRefused records that Stripe turned the pending write down and changed nothing.
type WriteRefused struct {
	// Code is CodeCardDeclined, CodeNotFound or CodeStripeRefused.
	Code    Code   `json:"code"`
	Message string `json:"message"`
	// Param names the parameter at fault, if Stripe did.
	Param string `json:"param,omitempty"`
	// Decline is Stripe's code for why a card was declined.
	Decline string `json:"decline,omitempty"`
}

func (r WriteRefused) apply(f *fold) {
	intent, ok := f.takePending()
	if !ok {
		return
	}
	f.hint(intent.Write.subject())
	if write, ok := intent.Write.(refusable); ok && write.refused(f, r) {
		return
	}
	if intent.Request != "" {
		f.finishRequest(Receipt{Command: intent.Request, Code: r.Code, Message: r.Message})
		return
	}
	f.coolOff(intent.Write, r.Message)
}

// WriteAbandoned records that the pending write is not to be found at Stripe and
// that its key is of no more use. What is still wanted gets a new intent.
type WriteAbandoned struct{}

func (WriteAbandoned) apply(f *fold) {
	if intent, ok := f.takePending(); ok {
		f.hint(intent.Write.subject())
		f.coolOff(intent.Write, "the request failed on Stripe's side")
	}
}

func (f *fold) takePending() (Intent, bool) {
	pending := f.Pending
	if pending == nil {
		return Intent{}, false // the intent's record was damaged and given up
	}
	f.Pending = nil
	f.recovered(pending.Intent.Write.needs())
	return pending.Intent, true
}

// label identifies a write across attempts.
func label(write Write) string {
	name := writes.name(write)
	if v, ok := write.(varied); ok {
		return fmt.Sprintf("%s %s", name, digest(v.variant()))
	}
	return fmt.Sprintf("%s %s", name, write.subject().Object)
}
