package billing

import (
	"fmt"
	"slices"
)

const (
	subjectRelaySuspended = "purser.relay.suspended"
	subjectRelayRestored  = "purser.relay.restored"
	subjectInvoiceDue     = "purser.invoice.due"
	subjectInvoicePaid    = "purser.invoice.paid"
	subjectPastDue        = "purser.tenant.past_due"
	subjectEntitlements   = "purser.entitlements.changed"
)

// Announcement is an outbound event for the relay service. Its JSON is the message.
type Announcement struct {
	// ID is the same however often the announcement is published.
	ID           string        `json:"id"`
	Subject      string        `json:"type"`
	Tenant       TenantID      `json:"tenant"`
	At           Time          `json:"created_at"`
	Relay        RelayID       `json:"relay,omitempty"`
	Reason       string        `json:"reason,omitempty"`
	Invoice      InvoiceID     `json:"invoice,omitempty"`
	Amount       int64         `json:"amount,omitempty"`
	Currency     Currency      `json:"currency,omitempty"`
	Rail         Rail          `json:"rail,omitempty"`
	Entitlements *Entitlements `json:"entitlements,omitempty"`
}

func (f *fold) announce(a Announcement) {
	a.Tenant, a.At = f.ID, f.now()
	a.ID = fmt.Sprintf("%d-%s", f.event.Seq, digest(string(f.ID)+a.Subject+string(a.Relay)+string(a.Invoice)))
	f.Outbox = append(f.Outbox, a)
}

func (f *fold) announceInvoice(subject string, invoice *Invoice, money Money, rail Rail) {
	f.announce(Announcement{Subject: subject, Invoice: invoice.ID, Amount: money.Amount, Currency: money.Currency, Rail: rail})
}

// Announce publishes outbound events, in order.
type Announce struct{ Announcements []Announcement }

func (Announce) needs() Service { return ServiceNATS }

func (d *decider) announce() *Decision {
	if len(d.Outbox) == 0 {
		return nil
	}
	return d.do(Announce{Announcements: d.Outbox}, 0)
}

// Announced records how far the outbox has been published. A replay meets it too,
// and so leaves nothing to publish again.
type Announced struct {
	Through string `json:"through"`
	// Webhook says that they are yet to be posted.
	Webhook bool `json:"webhook,omitempty"`
}

// Of returns the part of an outbox that was published.
func (a Announced) Of(outbox []Announcement) []Announcement {
	return outbox[:slices.IndexFunc(outbox, func(o Announcement) bool { return o.ID == a.Through })+1]
}

func (a Announced) apply(f *fold) {
	f.recovered(ServiceNATS)
	published := a.Of(f.Outbox)
	if a.Webhook {
		f.queueWebhooks(published)
	}
	f.Outbox = slices.Delete(f.Outbox, 0, len(published))
}
