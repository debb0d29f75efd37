package payments_test

import (
	"encoding/csv"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/stripe/stripetest"
)

type topUpAnswer struct {
	Bolt11 string
	Amount int64
}

type balanceAnswer struct {
	Amount    int64
	PaidUntil billing.Time `json:"paid_until"`
}

func topUp(p *pursertest.Purser, tenant *pursertest.Tenant, body string) topUpAnswer {
	return pursertest.Data[topUpAnswer](p.Admin().Post(tenant.Path+"/topups", body).OK())
}

func balanceOf(p *pursertest.Purser, tenant *pursertest.Tenant) balanceAnswer {
	return pursertest.Data[balanceAnswer](p.Admin().Get(tenant.Path + "/balance").OK())
}

// wantStatement checks the statement against Stripe's own books.
func wantStatement(t *testing.T, p *pursertest.Purser, tenant *pursertest.Tenant) {
	t.Helper()
	var sum int64
	for _, entry := range pursertest.Data[[]struct{ Amount int64 }](p.Admin().Get(tenant.Path + "/statement?limit=100").OK()) {
		sum += entry.Amount
	}
	want := -tenant.Books().Customers[0].Balance
	for _, invoice := range tenant.Invoices("open") {
		want -= invoice.AmountRemaining
	}
	pursertest.Same(t, "the statement's sum", sum, want)
}

// The sandbox's rate makes a cent ten sats.
func TestPrepayment(t *testing.T) {
	s := share(t)

	s.run("a top-up too small for the open invoice leaves the rest to be asked, on either rail", func(t *testing.T, p *pursertest.Purser) {
		ada, adas := debtor(p)
		bo, _ := debtor(p)
		p.Pay(topUp(p, ada, `{"amount": 200}`).Bolt11)
		p.Pay(topUp(p, bo, `{"amount": 200}`).Bolt11)
		p.Settle()
		wantStatement(t, p, ada)
		pursertest.Same(t, "asked", pursertest.Data[struct {
			Msat int64 `json:"amount_msat"`
		}](p.Admin().Get("/invoices/"+adas+"/bolt11").OK()).Msat, 3_000_000)
		bo.AddCard(stripetest.Succeeds)
		p.Settle()
		bo.WantPayments("300 usd")
		bo.WantCredit(0)

		bo.DeleteRelay("r1")
		p.Settle()
		bo.WantCredit(500)
		wantStatement(t, p, bo)
	})

	s.run("sats that come while Stripe is down are credited once", func(t *testing.T, p *pursertest.Purser) {
		ada, _ := debtor(p)
		p.SetStripeFault(stripetest.Down)
		p.Pay(topUp(p, ada, `{"amount": 1200}`).Bolt11)
		p.Advance(time.Hour)
		p.SetStripeFault(stripetest.NoFault)
		p.Advance(time.Hour)
		ada.WantInvoices("paid 500")
		ada.WantCredit(700)
		ada.WantAttention()
	})

	s.run("amounts and live codes are bounded", func(t *testing.T, p *pursertest.Purser) {
		ada := p.NewTenant("Ada").Register()
		for _, body := range []string{`{}`, `{"amount": 99}`, `{"amount": 1000001}`, `{"months": 37}`, `{"amount": 500, "months": 1}`} {
			p.Admin().Post(ada.Path+"/topups", body).Want(http.StatusUnprocessableEntity, "invalid")
		}
		p.Admin().Post(ada.Path+"/topups", `{"months": 1}`).Want(http.StatusConflict, "conflict")
		first := topUp(p, ada, `{"amount": 100}`)
		pursertest.Same(t, "the same amount again", topUp(p, ada, `{"amount": 100}`), first)
		topUp(p, ada, `{"amount": 200}`)
		topUp(p, ada, `{"amount": 300}`)
		p.Admin().Post(ada.Path+"/topups", `{"amount": 400}`).Want(http.StatusTooManyRequests, "busy")
	})

	s.run("a balance survives a deleted customer", func(t *testing.T, p *pursertest.Purser) {
		ada := p.NewTenant("Ada").Register()
		p.Pay(topUp(p, ada, `{"amount": 2000}`).Bolt11)
		p.Settle()
		p.AtStripe("DELETE /v1/customers/" + ada.Customer())
		p.Settle()
		pursertest.Same(t, "balance", balanceOf(p, ada).Amount, 2000)
		ada.CreateRelay("r1", "basic")
		p.Settle()
		ada.WantInvoices("paid 500")
		ada.WantCredit(1500)
		wantStatement(t, p, ada)
	})
}

func TestThreeMonthsPrepaid(t *testing.T) {
	p := start(t, pursertest.Options{})
	ada, invoice := debtor(p)
	began := ada.Period().Start
	code := topUp(p, ada, `{"months": 3}`)
	pursertest.Same(t, "amount", code.Amount, 1500)
	p.Pay(code.Bolt11)
	p.Settle()
	ada.WantInvoices("paid 500")
	ada.WantCredit(1000)
	until := balanceOf(p, ada).PaidUntil.UTC()
	if days := until.Sub(began) / pursertest.Day; days < 89 || days > 92 {
		t.Fatalf("paid until %s, from %s", until, began)
	}

	told := len(ada.DMs())
	p.AdvanceTo(until.Add(-3*pursertest.Day - time.Hour))
	ada.WantInvoices("paid 500", "paid 500", "paid 500")
	pursertest.Same(t, "notices while the balance lasts", len(ada.DMs()), told)
	p.Advance(2 * pursertest.Day)
	if dms := ada.DMs()[told:]; len(dms) != 1 || !strings.Contains(dms[0].Text, "your balance is $5.00 short") {
		t.Errorf("the notices before the renewal are %v", dms)
	}
	wantStatement(t, p, ada)

	p.Admin().Post(ada.Path+"/credits", `{"amount": 250, "note": "=cmd();sorry"}`).OK()
	ada.WantCredit(250)
	p.Advance(time.Minute)
	p.Admin().Post(ada.Path+"/refunds", fmt.Sprintf(`{"invoice": %q, "amount": 100}`, invoice)).OK()
	rows := pursertest.Must(csv.NewReader(strings.NewReader(p.Run("export").Want(0).Stdout)).ReadAll())(t)
	var books []string
	for _, row := range rows[1:] {
		books = append(books, strings.Join([]string{row[2], row[4], row[5], row[7]}, " "))
	}
	pursertest.Same(t, "books", strings.Join(books, ", "), "payment lightning 1500 15000, credit balance 250 , refund balance -100 ")
	pursertest.Same(t, "books of the first day", strings.Count(p.Run("export", "--to", began.Format(time.DateOnly)).Want(0).Stdout, "\n"), 2)
	pursertest.Same(t, "total paid", ada.State().Tenant.TotalPaid()["usd"], 1500)
	p.Verify()
}
