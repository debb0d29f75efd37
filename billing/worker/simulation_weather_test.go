package worker

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/internal/scan"
	"github.com/purser-billing/purser/stripe/stripetest"
	"github.com/purser-billing/purser/wallet/wallettest"
)

// storm has tenants act at random for two months, or for over a year, while everything fails.
func (w *world) storm() {
	w.stormy = true
	w.stripe.SetWebhookPolicy(stripetest.WebhookPolicy{Repeat: 0.1, Reorder: 0.3})
	for _, tenant := range w.tenants {
		tenant.begin()
		tenant.startMeters()
	}
	w.advance(0)
	life, waits := 65*day, []time.Duration{0, 20 * time.Second, 5 * time.Minute, 11 * time.Minute, 3 * time.Hour, 2 * day, 6 * day, 12 * day}
	if w.has(withLongLife) {
		life, waits = 400*day, append(waits, 25*day, 100*day)
	}
	for end := w.now.Add(life); w.now.Before(end); {
		if w.chance(w.outageRate) {
			w.outage()
		}
		pick(w, w.tenants...).act()
		w.advance(pick(w, waits...))
		w.check()
	}
}

func (w *world) outage() {
	set := pick(w,
		func(down bool) { w.stripeDown = down },
		func(down bool) { w.rateDown = down },
		func(down bool) {
			if w.system.SetFaults(); down {
				w.system.SetFaults(pick(w, wallettest.Down, wallettest.Silent, wallettest.Malformed, wallettest.WrongAmount,
					wallettest.WrongHash, wallettest.IgnoresExpiry, wallettest.NeverExpired, wallettest.LNbitsLookups))
			}
		},
	)
	lasts := pick(w, time.Minute, 20*time.Minute, 2*time.Hour, 26*time.Hour)
	set(true)
	w.hinder(lasts)
	w.after(lasts, func() { set(false) })
}

// calm ends the faults, and has every tenant put its affairs in order.
func (w *world) calm() {
	w.stormy = false
	w.advance(2 * day)
	w.check()
	for _, tenant := range w.tenants {
		tenant.mend()
	}
	w.advance(2 * day)
	for range 2 {
		for _, tenant := range w.tenants {
			tenant.callOperator()
		}
		w.advance(time.Hour)
	}
	for _, tenant := range w.tenants {
		tenant.mend()
	}
	w.advance(2 * day)
	w.awaitInvoices()
}

func (w *world) awaitInvoices() {
	for slices.ContainsFunc(w.stripe.Books().Invoices, func(in stripetest.Invoice) bool { return w.now.Sub(in.Created) < 2*time.Hour }) {
		w.advance(2 * time.Hour)
	}
}

// part has everyone leave, after which all that they paid for is either used or given back.
func (w *world) part() {
	for _, tenant := range w.tenants {
		tenant.leave()
	}
	w.advance(3 * time.Hour)
	if w.has(withUsage) {
		w.advance(45 * day) // for the last readings to come, and their month to end
	}
	w.awaitInvoices()
	w.checkProgress()
	for _, tenant := range w.tenants {
		tenant.checkNothingLeft()
		tenant.checkListPrice()
		tenant.checkOverage()
	}
}

// sweep is the worker's daily one.
func (w *world) sweep() {
	if w.sweptAt.Equal(w.now) {
		return
	}
	w.sweptAt = w.now
	listed := must(scan.Stripe(context.Background(), w.client))
	for _, tenant := range w.tenants {
		if state := w.load(tenant.id).Tenant; len(state.Differences(listed[state.Customer.ID])) > 0 {
			w.command(tenant.id, billing.Refresh{})
		}
	}
}

// note puts what Purser's log does not show into the printed one.
func (w *world) note(format string, args ...any) {
	if *onlySeed != 0 {
		w.notes = append(w.notes, note{after: len(w.log.events), text: fmt.Sprintf(format, args...)})
	}
}

type note struct {
	after int
	text  string
}

func (w *world) printLog() {
	var text strings.Builder
	for i, e := range w.log.events {
		for ; len(w.notes) > 0 && w.notes[0].after <= i; w.notes = w.notes[1:] {
			fmt.Fprintf(&text, "      %s\n", w.notes[0].text)
		}
		fmt.Fprintf(&text, "%5d %s %.2s %s %s%s\n", e.Seq, e.Time.Format(time.DateTime), e.Tenant, e.Type, e.Object, e.Data)
	}
	for _, tenant := range w.tenants {
		tenant.printBooks(&text)
	}
	w.t.Log(text.String())
}

func (t *simulatedTenant) printBooks(text *strings.Builder) {
	books := t.books()
	line := func(format string, args ...any) { fmt.Fprintf(text, "%s: %s\n", t, fmt.Sprintf(format, args...)) }
	for _, entry := range t.served[1:] {
		line("served from %s: %v", clockTime(entry.since), entry.value)
	}
	for _, invoice := range books.Invoices {
		line("%s (%s) of %s, %s, %s: total %d, due %d",
			invoice.ID, invoice.Number, clockTime(at(invoice.Created)), invoice.BillingReason, invoice.Status, invoice.Total, invoice.AmountDue)
		for _, l := range books.Contents[invoice.ID].Lines {
			line("    %s × %s, %s: %d less %d, tax %d", cmp.Or(l.Metadata["purser_quantity"], fmt.Sprint(l.Quantity)), cmp.Or(l.Metadata["purser_price"], l.Price),
				span{at(l.From), at(l.Until)}, l.Amount, l.Discount, l.Tax)
		}
	}
	for _, move := range adjustments(books) {
		line("balance %+d: %s", move.Amount, move.Description)
	}
}
