// Package ledger compares what was served with what was billed.
//
// What was billed are the lots: the lines of Stripe's invoices, whoever made them. Served
// time on no lot is to be charged. A lot's time that is not served is to be credited. The
// comparison starts from nothing each time, so it does not matter in what order things
// happened or were learnt: time that is given up and taken again simply stops being owed.
package ledger

import (
	"bytes"
	"encoding/json"
	"slices"

	"github.com/purser-billing/purser/billing/internal/money"
)

// Ledger holds what invoices do not say: what was served, and what has been credited.
type Ledger struct{ state state }

type state struct {
	// Since is where the comparison begins. Earlier time is settled.
	Since    int64              `json:"since,omitempty"`
	Served   map[string][]step  `json:"served,omitempty"`
	Restarts []restart          `json:"restarts,omitempty"`
	Granted  []Grant            `json:"granted,omitempty"`
	Accounts map[string]Account `json:"accounts,omitempty"`
}

// Account is what the ledger remembers of one invoice.
type Account struct {
	// Unused is the worth of its time that was not served before the ledger was opened, and
	// Closed that from then until the comparison begins.
	Unused int64       `json:"unused,omitempty"`
	Closed money.Exact `json:"closed,omitzero"`
	// Credited is what has gone to the customer's balance for unused time.
	Credited int64 `json:"credited,omitempty"`
}

// Grant is a lot that stands on no invoice line: time that was paid for in some other way.
type Grant struct {
	Lot Lot `json:"lot"`
	// Invoice is the one whose payment it came from. Without one it earns no credit.
	Invoice string `json:"invoice,omitempty"`
}

// New returns a ledger that answers for the time from since on.
func New(since int64) *Ledger { return &Ledger{state{Since: since}} }

// MarshalJSON stores the ledger.
func (l *Ledger) MarshalJSON() ([]byte, error) { return json.Marshal(l.state) }

// UnmarshalJSON reverses MarshalJSON.
func (l *Ledger) UnmarshalJSON(data []byte) error { return json.Unmarshal(data, &l.state) }

// Equal reports whether two ledgers would be stored alike. Either may be nil.
func (l *Ledger) Equal(other *Ledger) bool {
	ours, ourErr := json.Marshal(l)
	theirs, theirErr := json.Marshal(other)
	return ourErr == nil && theirErr == nil && bytes.Equal(ours, theirs)
}

// Grant adds a lot that no invoice shows.
func (l *Ledger) Grant(grant Grant) { l.state.Granted = append(l.state.Granted, grant) }

// restart is the beginning of a whole new period, out of turn.
type restart struct {
	At int64 `json:"at"`
	// Earlier lists the invoices of that very second that came before it.
	Earlier []string `json:"earlier,omitempty"`
}

func (r restart) follows(invoice Invoice) bool {
	return invoice.Created < r.At || slices.Contains(r.Earlier, invoice.ID)
}

// Restart notes that a whole new period was billed from an instant on. What was billed
// before it covers no time after it. That includes the named invoices of the same second.
func (l *Ledger) Restart(at int64, earlier ...string) {
	l.state.Restarts = append(l.state.Restarts, restart{At: at, Earlier: earlier})
}

// Book adds to an invoice's account.
func (l *Ledger) Book(invoice string, change Account) {
	if l.state.Accounts == nil {
		l.state.Accounts = map[string]Account{}
	}
	account := l.state.Accounts[invoice]
	l.state.Accounts[invoice] = Account{
		Unused: account.Unused + change.Unused, Closed: account.Closed.Plus(change.Closed), Credited: account.Credited + change.Credited,
	}
}
