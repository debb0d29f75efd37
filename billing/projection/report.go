package projection

import "github.com/purser-billing/purser/billing"

// Revenue is the money that came by one rail in one calendar month, less what went back to cards.
type Revenue struct {
	// Month is its first instant, in UTC.
	Month billing.Time
	Rail  billing.Rail
	billing.Money
}

// Census counts the tenants and what they subscribe to.
type Census struct {
	Standings map[billing.Standing]int64
	// Recurring is the monthly revenue at list prices, by currency in order of code.
	Recurring []billing.Money
}

// TenantSummary is a tenant as a list shows it.
type TenantSummary struct {
	ID        billing.TenantID
	Name      string
	Email     string
	Standing  billing.Standing
	Recurring billing.Money
}

// TenantSearch selects tenants. Its zero fields select all.
type TenantSearch struct {
	// Text is the start of a pubkey, a part of a name or address in any letter case,
	// or a whole customer ID, invoice ID or payment hash. It has no wildcards.
	Text     string
	Standing billing.Standing
	// After is the last ID of the page before.
	After billing.TenantID
}
