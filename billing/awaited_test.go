package billing

import "testing"

func TestWhoIsAwaited(t *testing.T) {
	with := func(status InvoiceStatus, b Bolt11) *Tenant {
		b.ExpiresAt = 100
		return &Tenant{Invoices: []*Invoice{{Status: status, Collection: Collection{Bolt11s: []Bolt11{b}}}}}
	}
	for name, c := range map[string]struct {
		tenant *Tenant
		want   bool
	}{
		"nothing to do":               {&Tenant{}, false},
		"a request":                   {&Tenant{Requests: []Request{{ID: "r"}}}, true},
		"a QR code on the screen":     {with(InvoiceOpen, Bolt11{Shown: true, CheckedAt: 99}), true},
		"a QR code that has expired":  {with(InvoiceOpen, Bolt11{Shown: true, CheckedAt: 100}), false},
		"paid by hand":                {with(InvoiceOpen, Bolt11{Shown: true, CheckedAt: 100, PaidAt: 101}), true},
		"paid, and Stripe knows it":   {with(InvoicePaid, Bolt11{Shown: true, PaidAt: 50}), false},
		"a renewal paid by a wallet":  {with(InvoiceOpen, Bolt11{Sent: WalletClaimed, PaidAt: 50}), false},
		"a renewal with a wallet now": {with(InvoiceOpen, Bolt11{Sent: WalletClaimed}), false},
	} {
		if got := c.tenant.Awaited(); got != c.want {
			t.Errorf("%s: awaited is %v", name, got)
		}
	}
}
