package commands

import (
	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/events/spelling"
)

// ParsePubkey reads a tenant's key as people give it.
func ParsePubkey(text string) (billing.TenantID, bool) {
	key, err := spelling.Pubkey(text)
	return billing.TenantID(key), err == nil
}
