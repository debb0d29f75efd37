//go:build compat

package compat_test

import (
	"encoding/json"
	"slices"
	"time"

	"github.com/purser-billing/purser/stripe/stripetest"
)

// line is an invoice's line, or a pending invoice item.
type line struct {
	Price  string
	Amount int64
	From   string // in time.DateTime, which sorts
}

// money is what has happened to a tenant at Stripe since the upgrade.
type money struct {
	books stripetest.Books
	// lines are on new invoices, or pending.
	lines []line
	// credits are new moves of the balance, positive in the tenant's favour.
	credits []int64
}

// promise is a credit in the release's state.
type promise struct {
	Seq      uint64
	Money    struct{ Amount int64 }
	Invoices []string
	Canceled string
}

// due is the release's rule. A credit waits for its invoices, and loses what is void. One for a
// cancellation at Stripe also waits for the tenant to return.
func (p promise) due(books stripetest.Books) (amount int64, due bool) {
	amount = p.Money.Amount
	for _, invoice := range books.Invoices {
		switch {
		case !slices.Contains(p.Invoices, invoice.ID), invoice.Status == "paid":
		case invoice.Status == "void":
			amount = max(0, amount-invoice.Total)
		default:
			return 0, false
		}
	}
	returned := p.Canceled == "" || books.Subscriptions[len(books.Subscriptions)-1].ID != p.Canceled
	return amount, returned && amount != 0
}

func (c *corpus) beginAudits() (audits []*audit) {
	rows, books := c.rows(), c.booksByTenant()
	for _, l := range c.Lives {
		before := books[l.ID]
		subscription := liveSubscription(before)
		a := &audit{
			life: l, upgradedAt: c.End, before: before, promised: c.promisesIn(rows["tenant "+string(l.ID)]), pending: linesOf(before.Pending),
			lookedAt: c.End, items: subscription.Items,
		}
		if len(before.Invoices) > 0 {
			a.billingDay = before.Invoices[0].Created.Day()
		}
		forgiven := func(invoice stripetest.Invoice) bool {
			return invoice.Status == "void" || invoice.Status == "uncollectible"
		}
		a.atListPrice = !slices.ContainsFunc(before.Invoices, forgiven) && !slices.ContainsFunc([]string{"refund", "coupon", taxed}, l.does)
		a.noteTerms(subscription)
		audits = append(audits, a)
	}
	return audits
}

// promisesIn leaves out a credit that reached Stripe without the release hearing of it.
func (c *corpus) promisesIn(state string) []promise {
	var tenant struct {
		Credits []promise
		Pending struct {
			Intent struct {
				Key  string
				Args struct{ Credit uint64 }
			}
		}
	}
	check(c.t, json.Unmarshal([]byte(state), &tenant))
	intent := tenant.Pending.Intent
	return slices.DeleteFunc(tenant.Credits, func(p promise) bool {
		return p.Seq == intent.Args.Credit && slices.ContainsFunc(c.Changes, func(change stripeChange) bool { return change.Key == intent.Key })
	})
}

func (a *audit) moneySince(books stripetest.Books) money {
	since := money{books: books, lines: linesOf(books.Pending)}
	for _, invoice := range books.Invoices {
		old := slices.ContainsFunc(a.before.Invoices, func(i stripetest.Invoice) bool { return i.ID == invoice.ID })
		// A renewal that is still a draft when its subscription ends is never asked for.
		abandoned := invoice.Status == "draft" && invoice.Subscription != liveSubscription(books).ID
		if !old && !abandoned && invoice.Status != "void" {
			since.lines = append(since.lines, linesOf(books.Contents[invoice.ID].Lines)...)
		}
	}
	for _, credit := range creditsIn(books) {
		if !slices.ContainsFunc(creditsIn(a.before), func(old stripetest.BalanceTransaction) bool { return old.ID == credit.ID }) {
			since.credits = append(since.credits, -credit.Amount)
		}
	}
	return since
}

func creditsIn(books stripetest.Books) (credits []stripetest.BalanceTransaction) {
	for _, customer := range books.Customers {
		for _, transaction := range customer.BalanceTransactions {
			if transaction.Type == "adjustment" {
				credits = append(credits, transaction)
			}
		}
	}
	return credits
}

func linesOf(stored []stripetest.Line) (lines []line) {
	for _, l := range stored {
		lines = append(lines, line{Price: l.Price, Amount: l.Amount, From: l.From.Format(time.DateTime)})
	}
	return lines
}
