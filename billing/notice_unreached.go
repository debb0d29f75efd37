package billing

import "fmt"

// AttentionUnreachable is a condition: a notice of a debt that is still open reached no one.
const AttentionUnreachable AttentionKind = "unreachable"

const subjectUnreachable = "purser.tenant.unreachable"

// Unreached says that a notice reached no one, and that none has arrived since.
type Unreached struct {
	At Time `json:"at"`

	// The rest is about the last such notice of a debt.
	Invoice   InvoiceID  `json:"invoice,omitempty"`
	Cause     uint64     `json:"cause,omitempty"`
	Kind      noticeKind `json:"kind,omitempty"`
	EmailedTo string     `json:"emailed_to,omitempty"`
	Why       string     `json:"why,omitempty"`
}

func (f *fold) reachedNoOne(notice Notice, why string) {
	f.Unreached.At = f.now()
	owed := find(f.Invoices, (*Invoice).Owing)
	if owed == nil || !noticeKinds[notice.Kind].debt {
		return
	}
	invoice := *owed
	f.Unreached = Unreached{At: f.now(), Invoice: invoice.ID, Cause: notice.Cause, Kind: notice.Kind, EmailedTo: notice.EmailedTo, Why: why}
	f.announce(Announcement{
		Subject: subjectUnreachable, Reason: string(notice.Kind),
		Invoice: invoice.ID, Amount: invoice.Remaining().Amount, Currency: invoice.Currency,
	})
}

// followUpUnreached mails a notice of debt that reached no one as soon as there is an
// address to try. Until it arrives, or the debt is paid, the operator is told.
func (d *decider) followUpUnreached() *Decision {
	missed := d.Unreached
	if missed.Invoice == "" {
		return nil
	}
	invoice := d.Invoice(missed.Invoice)
	if invoice == nil || !invoice.Owing() {
		return nil
	}
	if text := d.noticeText(missed.Kind); text != "" && d.canEmailOtherThan(missed.EmailedTo) {
		return d.writeEmail(missed.Cause, missed.Kind, text)
	}
	why := missed.Why
	switch {
	case d.NoticeAddress() == "":
		why += " The tenant has no email address."
	case !d.policy.Mail:
		why += fmt.Sprintf(" Its address is %s, and SMTP_URL is not set.", d.NoticeAddress())
	}
	d.concern(AttentionUnreachable, "", fmt.Sprintf("The tenant owes %s on invoice %s, and a notice %s reached no one. %s",
		invoice.Remaining(), invoice.ID, noticeKinds[missed.Kind].topic, why))
	return nil
}
