package stripetest

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync"
)

// sharedPermissions are the paths under /v1 whose permission has another's name.
var sharedPermissions = map[string]string{
	"subscription_items": "subscriptions", "invoiceitems": "invoices", "invoice_payments": "invoices", "refunds": "charges",
}

// keyring holds the restricted keys. It has a lock of its own, as keys are checked before any work.
type keyring struct {
	mu          sync.Mutex
	permissions map[string][]string
}

// AddRestrictedKey returns a key that gets a 403 for all but the given permissions.
//
// A permission is a path under /v1 with ":read" or ":write", such as "credit_notes:read" or
// "checkout:write". Writing includes reading. Subscription items come under subscriptions, invoice
// items and invoice payments under invoices, and refunds under charges.
func (s *Simulator) AddRestrictedKey(permissions ...string) string {
	k := &s.restricted
	k.mu.Lock()
	defer k.mu.Unlock()
	if k.permissions == nil {
		k.permissions = map[string][]string{}
	}
	key := fmt.Sprintf("rk_test_simulator%d", len(k.permissions)+1)
	k.permissions[key] = slices.Clone(permissions)
	return key
}

func (k *keyring) permit(key string, r *http.Request) error {
	if key == secretKey {
		return nil
	}
	k.mu.Lock()
	defer k.mu.Unlock()
	granted, known := k.permissions[key]
	if !known {
		return invalid("", "Invalid API Key provided.").withStatus(http.StatusUnauthorized)
	}
	resource, _, _ := strings.Cut(strings.TrimPrefix(r.URL.Path, "/v1/"), "/")
	if shared, ok := sharedPermissions[resource]; ok {
		resource = shared
	}
	needed := resource + ":write"
	if r.Method == http.MethodGet {
		needed = resource + ":read"
	}
	if slices.Contains(granted, needed) || slices.Contains(granted, resource+":write") {
		return nil
	}
	return invalid("", "The provided key does not have the required permissions for this endpoint. "+
		"Having the '%s' permission would allow this request to continue.", needed).withStatus(http.StatusForbidden)
}
