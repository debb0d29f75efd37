package payments_test

import (
	"net/http"
	"testing"
	"time"

	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
)

func TestASuddenMoveOfTheOnlyRateMustHoldBeforeItIsUsed(t *testing.T) {
	p := start(t, pursertest.Options{})
	_, before := shownTo(p)
	pursertest.Same(t, "msat at $100,000", before.AmountMsat, 5_000_000)

	p.Exchange.SetPrice("usd", "50000")
	p.Advance(time.Minute)
	bo, invoice := debtor(p)
	p.Admin().Get("/invoices/"+invoice+"/bolt11").Want(http.StatusServiceUnavailable, "unavailable")

	p.Advance(6 * time.Minute)
	bo.Bolt11(invoice)
	pursertest.Same(t, "msat at $50,000", bolt11s(p, invoice)[0].AmountMsat, 10_000_000)
}
