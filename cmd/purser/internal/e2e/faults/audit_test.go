//go:build linux

package faults_test

import (
	"bytes"
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/events"
	"github.com/purser-billing/purser/stripe/stripetest"
)

// figures are what an audit counted.
type figures struct {
	acknowledged, lost                int
	tenants, invoices, collectedTwice int
	byCard, byLightning               int
}

// converge waits, on real time, until Stripe matches the relays and whoever has paid is served.
func (w *world) converge() {
	w.t.Helper()
	eventually(w.t, func() error {
		if err := cmp.Or(w.Stripe.WaitWebhooks(w.ctx), w.undelivered(), w.behind(), w.astray()); err != nil {
			return err
		}
		for _, t := range w.allTenants() {
			if suspended, err := t.suspended(); suspended || err != nil {
				return cmp.Or(err, fmt.Errorf("tenant %s has paid and is suspended", t.ID.Short()))
			}
		}
		return nil
	})
}

func (w *world) behind() error {
	status, err := get[struct {
		Log     uint64 `json:"log_seq"`
		Applied uint64 `json:"applied_seq"`
		Due     int    `json:"due_tenants"`
	}](w, "/status")
	return cmp.Or(err, unless(status.Applied == status.Log && status.Due == 0, "the worker is behind: %+v", status))
}

// astray says where Stripe's books differ from the tenants' relays, or from the money that moved.
func (w *world) astray() error {
	for _, t := range w.allTenants() {
		if got, want := t.Items(), t.owed(); !maps.Equal(got, want) {
			return fmt.Errorf("Stripe bills tenant %s for %v, want %v", t.ID.Short(), got, want)
		}
	}
	invoices, payments := w.Stripe.Books().Invoices, w.paymentsByInvoice()
	for _, invoice := range invoices {
		if paid := invoice.Status == "paid"; paid != (payments[invoice.ID] > 0) && invoice.AmountDue > 0 {
			return fmt.Errorf("invoice %s is %s after %d payments", invoice.ID, invoice.Status, payments[invoice.ID])
		}
	}
	return nil
}

func (w *world) paymentsByInvoice() map[string]int {
	payments := map[string]int{}
	for _, payment := range w.Sandbox.Payments() {
		payments[cmp.Or(payment.Invoice, payment.Description[strings.LastIndex(payment.Description, " ")+1:])]++
	}
	return payments
}

// lost returns the acknowledged messages that the log lacks, or holds elsewhere or altered.
func (w *world) lost() (lost []string) {
	w.t.Helper()
	acknowledged := w.mail.acknowledged()
	nc := w.adminNATS()
	defer nc.Close()
	inbox := pursertest.Must(events.OpenInbox(w.ctx, nc, events.Options{}))(w.t)
	eventually(w.t, func() error {
		waiting, err := inbox.Waiting(w.ctx)
		return cmp.Or(err, unless(waiting == 0, "%d messages wait in the inbox", waiting))
	})

	stored := map[string]events.Event{}
	for batch, err := range pursertest.Must(events.OpenLog(w.ctx, nc, events.Options{}))(w.t).Read(w.ctx, events.ReadOptions{}) {
		check(w.t, err)
		for _, event := range batch {
			if first, again := stored[event.ID]; again {
				w.t.Errorf("event %s is in the log twice, at %d and %d", event.ID, first.Seq, event.Seq)
			}
			stored[event.ID] = event
		}
	}
	for _, m := range acknowledged {
		event, found := stored[m.id]
		// One of the simulator's events may have been fetched first, in other white space.
		altered := m.by == byWebhook && event.Object == "prod_1" && !bytes.Equal(event.Data, m.body)
		if !found || altered || m.seq != 0 && m.seq != event.Seq {
			lost = append(lost, m.id)
		}
	}
	return lost
}

func (w *world) collectedTwice() (invoices []string) {
	for invoice, payments := range w.paymentsByInvoice() {
		if payments > 1 {
			invoices = append(invoices, invoice)
		}
	}
	return invoices
}

// audit checks the three promises while the servers run. It then stops them and lets two
// days pass, in which a payment that a fault has left open must be made, and made once.
func (w *world) audit(servers ...*process) figures {
	w.t.Helper()
	w.converge()
	lost := w.lost()
	if len(lost) > 0 {
		w.t.Errorf("acknowledged and lost: %v", lost)
	}
	w.purser("verify").exits(0)
	w.moveIntoTest(servers)
	w.Advance(2 * pursertest.Day)

	twice, books := w.collectedTwice(), w.Stripe.Books()
	if len(twice) > 0 {
		w.t.Errorf("collected twice: %v", twice)
	}
	if err := w.astray(); err != nil {
		w.t.Error(err)
	}
	tenants := w.allTenants()
	if len(books.Customers) != len(tenants) {
		w.t.Errorf("%d tenants have %d customers", len(tenants), len(books.Customers))
	}
	for _, t := range tenants {
		if open := t.Invoices("open"); len(open) > 0 && t.means != handAfterSuspension {
			w.t.Errorf("tenant %s can pay, and invoice %s is still open", t.ID.Short(), open[0].ID)
		}
		if t.State().Tenant.Suspended() {
			w.t.Errorf("tenant %s has paid and is suspended", t.ID.Short())
		}
	}
	return figures{
		acknowledged: len(w.mail.acknowledged()), lost: len(lost),
		tenants: len(tenants), invoices: len(books.Invoices), collectedTwice: len(twice),
		byCard: len(books.CardPayments), byLightning: len(w.Network.Payments()),
	}
}

// moveIntoTest replaces the servers with a Purser in this process, whose clock can be moved.
func (w *world) moveIntoTest(servers []*process) {
	w.t.Helper()
	for _, server := range servers {
		server.stop()
	}
	if w.env["NATS_URL"] != "" {
		w.purser("backup", "last.backup").exits(0)
		delete(w.env, "NATS_URL")
		delete(w.env, "NATS_REPLICAS")
		w.purser("restore", "last.backup").exits(0)
	}
	w.Restart()
	w.route(w.URL, w.URL)
	w.drainMail()
}

func TestAuditCanFail(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	w.open()
	payer := w.newTenant(handAfterSuspension)
	payer.join()
	w.converge()

	// A tenant who pays on Stripe's page while a bolt11 is live does pay twice.
	var open []stripetest.Invoice
	eventually(t, func() error { open = payer.Invoices("open"); return unless(len(open) > 0, "no invoice") })
	shown := pursertest.Must(get[struct{ Bolt11 string }](w, "/invoices/"+open[0].ID+"/bolt11"))(t)
	check(t, w.Stripe.PayHostedInvoice(open[0].ID))
	check(t, w.Network.Pay(shown.Bolt11))
	if got := w.collectedTwice(); !slices.Equal(got, []string{open[0].ID}) {
		t.Errorf("collected twice: %v, want %s", got, open[0].ID)
	}

	unsent := payer.change("second", "growth")
	if w.astray() == nil {
		t.Error("a relay that is not billed went unnoticed")
	}
	w.mail.mu.Lock()
	w.mail.acked = append(w.mail.acked, unsent)
	w.mail.mu.Unlock()
	if got := w.lost(); !slices.Equal(got, []string{unsent.id}) {
		t.Errorf("lost: %v, want %s", got, unsent.id)
	}
}
