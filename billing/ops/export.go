package ops

import (
	"cmp"
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/internal/scan"
	"github.com/purser-billing/purser/billing/internal/statement"
	"github.com/purser-billing/purser/billing/internal/story"
	"github.com/purser-billing/purser/events/spelling"
)

// Booking is a payment, refund, lost dispute or credit, for the operator's books.
type Booking struct {
	Date   time.Time        `json:"date"`
	Tenant billing.TenantID `json:"tenant"`
	// Kind is payment, refund, dispute or credit.
	Kind    string            `json:"kind"`
	Invoice billing.InvoiceID `json:"invoice,omitempty"`
	// Rail is "balance" where no money moved.
	Rail billing.Rail `json:"rail"`
	// Amount is in the currency's smallest unit, and negative for what went back.
	Amount      int64               `json:"amount"`
	Currency    billing.Currency    `json:"currency"`
	Sats        int64               `json:"sats,omitempty"`
	Rate        string              `json:"rate,omitempty"`
	PaymentHash billing.PaymentHash `json:"payment_hash,omitempty"`
	Name        string              `json:"name,omitempty"`
	Description string              `json:"description,omitempty"`
}

// ParseDays reads the bounds of an export, either of which may be empty. The last day counts whole.
func ParseDays(first, last string) (from, to billing.Time, err error) {
	if strings.TrimSpace(first) != "" {
		moment, err := spelling.Time(first)
		if err != nil {
			return 0, 0, fmt.Errorf("from %w", err)
		}
		from = billing.At(moment.Time)
	}
	if strings.TrimSpace(last) != "" {
		moment, err := spelling.Time(last)
		if err != nil {
			return 0, 0, fmt.Errorf("to %w", err)
		}
		if to = billing.At(moment.Last()); to < from {
			return 0, 0, errors.New("to is before the first day")
		}
	}
	return from, to, nil
}

// Bookings lists all from one instant to another, inclusive and oldest first. Zero sets no bound.
func (o *Operator) Bookings(ctx context.Context, from, to billing.Time) ([]Booking, error) {
	bookings := []Booking{}
	for tenant, err := range scan.Tenants(ctx, o.Store) {
		if err != nil {
			return nil, err
		}
		for _, m := range statement.Movements(tenant) {
			if m.At < from || to != 0 && m.At > to {
				continue
			}
			booking := Booking{
				Date: m.At.UTC(), Tenant: tenant.ID, Kind: string(m.Kind), Invoice: m.Invoice, Rail: m.Rail,
				Amount: m.Money.Amount, Currency: m.Money.Currency, Name: tenant.Customer.Name, Description: m.Description,
			}
			if b := m.Bolt11; b != nil {
				booking.Sats, booking.Rate, booking.PaymentHash = b.AmountMsat/1000, b.Rate, b.Hash
			}
			bookings = append(bookings, booking)
		}
	}
	slices.SortStableFunc(bookings, func(a, b Booking) int { return cmp.Compare(a.Date.Unix(), b.Date.Unix()) })
	return bookings, nil
}

// WriteBookings writes CSV with a header.
func WriteBookings(w io.Writer, bookings []Booking) error {
	rows := [][]string{{"date", "tenant", "kind", "invoice", "rail", "amount", "currency", "sats", "rate", "payment_hash", "name", "description"}}
	for _, b := range bookings {
		var sats string
		if b.PaymentHash != "" {
			sats = strconv.FormatInt(b.Sats, 10)
		}
		rows = append(rows, []string{
			b.Date.Format(time.RFC3339), string(b.Tenant), b.Kind, cell(string(b.Invoice)), string(b.Rail), strconv.FormatInt(b.Amount, 10),
			cell(string(b.Currency)), sats, cell(b.Rate), string(b.PaymentHash), cell(b.Name), cell(b.Description),
		})
	}
	return csv.NewWriter(w).WriteAll(rows)
}

// cell keeps a spreadsheet from taking text for a formula. Semicolons go, as where they are the
// separator a new cell would begin after each.
func cell(text string) string {
	text = strings.TrimSpace(strings.ReplaceAll(story.Printable(text), ";", ","))
	if strings.IndexAny(text, "=+-@＝＋－＠") == 0 {
		return "'" + text
	}
	return text
}
