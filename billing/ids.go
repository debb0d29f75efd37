package billing

type (
	// TenantID is a tenant's Nostr public key, in lower-case hex.
	TenantID string
	// RelayID names a hosted relay within its tenant.
	RelayID string
	// PlanID names a plan.
	PlanID string
	// PriceID names a Stripe price.
	PriceID string
	// CustomerID names a Stripe customer.
	CustomerID string
	// SubscriptionID names a Stripe subscription.
	SubscriptionID string
	// InvoiceID names a Stripe invoice.
	InvoiceID string
	// CardID names a Stripe payment method.
	CardID string
	// PaymentHash names a bolt11, in hex.
	PaymentHash string
	// WalletRef points at a sealed wallet URL. The URL itself never enters the state.
	WalletRef string
)

// Short returns the first eight characters, which stand in for a missing name.
func (id TenantID) Short() string { return string(id[:min(len(id), 8)]) }
