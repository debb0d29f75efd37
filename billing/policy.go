package billing

import "time"

// Policy holds the operator's settings that [Decide] follows. [Evolve] never sees
// them, so changing one does not change what the log replays to.
type Policy struct {
	// Grace runs from an invoice's finalisation to suspension.
	Grace time.Duration
	// Retries are the times after finalisation at which collection is tried again, ascending.
	Retries []time.Duration
	// Warning is how long before suspension the tenant is warned. Zero sends no warning.
	Warning time.Duration
	// Bolt11Life is how long a bolt11 can be paid.
	Bolt11Life time.Duration
	// Bolt11Margin allows for a payment in flight at expiry, and for clocks that differ.
	Bolt11Margin time.Duration
	// Lightning is false when there is no system wallet.
	Lightning bool
	// Mail says that notices also go by email, and Webhooks that outbound events are also posted.
	Mail, Webhooks bool
	// OverageCap is the most that a tenant's month of overage is billed without the operator. Zero means no cap.
	OverageCap int64
	// EmailDomain receives the placeholder addresses that Stripe needs to send invoices.
	EmailDomain string
}

// DefaultPolicy returns the policy of an operator who has set nothing.
func DefaultPolicy() Policy {
	return Policy{
		Grace:        7 * day,
		Retries:      []time.Duration{1 * day, 3 * day, 5 * day},
		Warning:      day,
		Bolt11Life:   10 * time.Minute,
		Bolt11Margin: 2 * time.Minute,
		Lightning:    true,
		EmailDomain:  "purser.invalid",
	}
}

func (p Policy) daysUntilDue() int64 { return max(1, int64(p.Grace/day)) }

func (p Policy) placeholderEmail(tenant TenantID) string {
	return string(tenant[:min(len(tenant), 32)]) + "@" + p.EmailDomain
}
