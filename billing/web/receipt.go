package web

import (
	"errors"
	"net/http"
	"strings"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/internal/link"
	"github.com/purser-billing/purser/billing/internal/statement"
)

type receiptView struct {
	frame
	statement.Receipt
	// Issuer is the operator's details, line by line.
	Issuer []string
	Tenant *billing.Tenant
	// Refunded is what has gone back of it since.
	Refunded billing.Money
}

func (receiptView) page() string { return "receipt" }

// Sats is what came by Lightning.
func (r receiptView) Sats() int64 { return r.Bolt11.AmountMsat / 1000 }

// showReceipt has a link of its own, as receipts get passed on and must not open the billing page.
func (s *site) showReceipt(w http.ResponseWriter, r *http.Request) {
	id := r.PathValue("payment")
	tenant, err := s.links.VerifyReceipt(r.PathValue("token"), id, s.Now())
	if errors.Is(err, link.ErrExpired) {
		s.tell(w, http.StatusGone, "This link has expired", "Open the receipt from your billing page again.")
		return
	}
	if err != nil {
		s.tell(w, http.StatusForbidden, "This link does not work", "It may have been cut short when it was copied.")
		return
	}
	snapshot, err := s.Store.Load(r.Context(), billing.TenantID(tenant), 0)
	if err != nil {
		s.unavailable(w, r, err)
		return
	}
	page := receiptView{frame: frame{Title: "Receipt"}, Tenant: snapshot.Tenant}
	var found bool
	if page.Tenant != nil {
		page.Receipt, found = statement.ReceiptFor(page.Tenant, id)
	}
	if !found {
		s.notFound(w, r)
		return
	}
	for line := range strings.Lines(s.Details) {
		page.Issuer = append(page.Issuer, strings.TrimSpace(line))
	}
	page.Refunded.Currency = page.Money.Currency
	for _, refund := range page.Tenant.Refunds {
		if string(refund.Invoice) == id {
			page.Refunded.Amount += refund.Money.Amount
		}
	}
	s.render(w, http.StatusOK, page)
}

// receiptLink is for the templates. It is the same all day, so that a page that polls does not change.
func (s *site) receiptLink(tenant billing.TenantID, id string) (string, error) {
	url, _, err := s.links.ReceiptURL(string(tenant), id, s.Now())
	return s.base + strings.TrimPrefix(url, s.PublicURL), err
}
