package billing

import (
	"encoding/json"

	"github.com/purser-billing/purser/billing/internal/ledger"
	"github.com/purser-billing/purser/billing/internal/terms"
	"github.com/purser-billing/purser/billing/internal/usage"
)

// State is what an event is folded into and what a decision is made from.
type State struct {
	Catalog *Catalog
	// Tenant is nil for an event about no tenant.
	Tenant *Tenant
}

// Tenant is all that the log says about one tenant. A tenant with only its ID set
// is ready for its first event, and exists once Seq is above zero.
type Tenant struct {
	ID        TenantID `json:"id"`
	CreatedAt Time     `json:"created_at"`
	// Seq is the last event folded in, and Facts the number of the last fact.
	Seq   uint64 `json:"seq"`
	Facts uint64 `json:"facts,omitempty"`
	// Parked holds the executor off after an event that could not be applied.
	Parked bool `json:"parked,omitempty"`

	// What the tenant has and wants.
	Email        Stamped[string] `json:"email,omitzero"`
	Relays       []Relay         `json:"relays,omitempty"`
	Account      Account         `json:"account,omitzero"`
	Interval     Interval        `json:"interval,omitempty"`
	Wishes       Wishes          `json:"wishes,omitzero"`
	Wallet       Wallet          `json:"wallet,omitzero"`
	DiscountType string          `json:"discount_type,omitempty"`
	Plans        []PlanID        `json:"plans,omitempty"`
	NextAccount  *NextAccount    `json:"next_account,omitempty"`
	// DiscountGiven is the discount type whose coupon has been looked for.
	DiscountGiven string `json:"discount_given,omitempty"`
	// Comped tenants are billed nothing.
	Comped bool `json:"comped,omitempty"`
	// ChangedSeq is the last event that changed what should be billed.
	ChangedSeq  uint64      `json:"changed_seq,omitempty"`
	ImportedAt  Time        `json:"imported_at,omitempty"`
	FormerTerms FormerTerms `json:"former_terms,omitzero"`
	// Held keeps an imported subscription untouched until it matches the relays.
	Held bool `json:"held,omitempty"`

	// What Stripe was last seen to hold.
	Customer            Customer         `json:"customer,omitzero"`
	Cards               []Card           `json:"cards,omitempty"`
	Subscription        *Subscription    `json:"subscription,omitempty"`
	SecondSubscriptions []SubscriptionID `json:"second_subscriptions,omitempty"`
	SubscriptionsReadAt Time             `json:"subscriptions_read_at,omitempty"`
	Ended               Ended            `json:"ended,omitzero"`
	TrialUsed           bool             `json:"trial_used,omitempty"`
	Checkout            *Checkout        `json:"checkout,omitempty"`
	// Invoices are oldest first.
	Invoices []*Invoice `json:"invoices,omitempty"`
	// InvoicesListed says that all were read since anything happened that makes one.
	InvoicesListed bool          `json:"invoices_listed,omitempty"`
	PendingItems   []InvoiceLine `json:"pending_items,omitempty"`
	Transactions   []Transaction `json:"transactions,omitempty"`
	Disputes       []Dispute     `json:"disputes,omitempty"`
	ReturnsReadAt  Time          `json:"returns_read_at,omitempty"`

	// What is agreed, and how that compares with what was billed. Terms is nil under the
	// first release's rules, and Ledger until [LedgerOpened].
	Terms  *terms.Terms   `json:"terms,omitempty"`
	Ledger *ledger.Ledger `json:"ledger,omitempty"`
	// Prepared says that all has been read again, or is about to be, for the ledger to open.
	Prepared bool `json:"prepared,omitempty"`
	// Imported is time that was paid for at the former service.
	Imported []ledger.Lot `json:"imported,omitempty"`
	Promises []Promise    `json:"promises,omitempty"`
	TopUps   []TopUp      `json:"top_ups,omitempty"`
	// LowBalanceFor is the last renewal for which the tenant was told that its balance is low.
	LowBalanceFor Time `json:"low_balance_for,omitempty"`
	// InDebt says that credit was taken back after it had been spent.
	InDebt bool `json:"in_debt,omitempty"`
	// Usage is nil until a meter or a reading concerns the tenant.
	Usage     *usage.Book `json:"usage,omitempty"`
	UsageMark UsageMark   `json:"usage_mark,omitzero"`
	// Credits and Unbilled are the first release's.
	Credits  []Credit   `json:"credits,omitempty"`
	Unbilled []Unbilled `json:"unbilled,omitempty"`
	// Refunds must stay below those two: purser verify compares the stored state byte for byte.
	Refunds []Refund `json:"refunds,omitempty"`

	// Standing.
	PastDueAt  Time       `json:"past_due_at,omitempty"`
	GraceUntil Time       `json:"grace_until,omitempty"`
	Suspension Suspension `json:"suspension,omitzero"`
	// HinderedAt is when Stripe, the rate or the system wallet last failed this tenant.
	HinderedAt         Time      `json:"hindered_at,omitempty"`
	LightningCheckedAt Time      `json:"lightning_checked_at,omitempty"`
	Unreached          Unreached `json:"unreached,omitzero"`
	// EntitlementsDigest sums up the entitlements last announced.
	EntitlementsDigest string `json:"entitlements_digest,omitempty"`

	// Work in progress.
	Hints     []Hint              `json:"hints,omitempty"`
	Echoes    []Echo              `json:"echoes,omitempty"`
	Pending   *Pending            `json:"pending,omitempty"`
	Backoffs  map[Service]Backoff `json:"backoffs,omitempty"`
	Refusals  []Refusal           `json:"refusals,omitempty"`
	Requests  []Request           `json:"requests,omitempty"`
	Notices   []Notice            `json:"notices,omitempty"`
	Outbox    []Announcement      `json:"outbox,omitempty"`
	Webhooks  []Announcement      `json:"webhooks,omitempty"`
	Attention []Attention         `json:"attention,omitempty"`
	// MoreWebhooks is where the webhooks begin that there was no room for.
	MoreWebhooks WebhookPlace `json:"more_webhooks,omitzero"`
}

// Register makes a tenant known. Repeating it changes nothing.
type Register struct{ command }

func (Register) apply(*fold) {}

// Clone returns a deep copy, for working out what would happen.
func (s State) Clone() State {
	var clone State
	if err := json.Unmarshal(mustJSON(s), &clone); err != nil {
		panic(err)
	}
	return clone
}
