package billing

import "strings"

// Letter is an email as it was first written, so that a retry sends the same one.
type Letter struct {
	Subject string `json:"subject"`
	// Text lacks the link to the billing page, which is a secret.
	Text string `json:"text"`
	At   Time   `json:"at"`
}

// NoticeAddress returns the tenant's real email address, or "". One that was changed
// in Stripe's portal counts, and a placeholder does not.
func (t *Tenant) NoticeAddress() string {
	atStripe := t.Customer.Email
	placeholder := strings.HasPrefix(atStripe, Policy{}.placeholderEmail(t.ID)) || strings.HasSuffix(atStripe, ".invalid")
	if t.Wishes.Email || atStripe == "" || placeholder {
		return t.Email.Value
	}
	return atStripe
}

func (d *decider) canEmailOtherThan(tried string) bool {
	address := d.NoticeAddress()
	return d.policy.Mail && address != "" && address != tried
}

func (d *decider) writeEmail(cause uint64, kind noticeKind, text string) *Decision {
	letter := Letter{Subject: noticeKinds[kind].subject, Text: text, At: d.now}
	return d.record(EmailWritten{Cause: cause, Kind: kind, To: d.NoticeAddress(), Letter: letter}, cause)
}

// EmailWritten records an email before it is sent. It replaces one that waits for an earlier address.
type EmailWritten struct {
	Cause  uint64     `json:"cause"`
	Kind   noticeKind `json:"kind"`
	To     string     `json:"to"`
	Letter Letter     `json:"letter"`
}

func (w EmailWritten) apply(f *fold) {
	email := Notice{Cause: w.Cause, Kind: w.Kind, Letter: w.Letter, EmailedTo: w.To}
	if earlier := find(f.Notices, noticeOf(w.Cause, ByEmail)); earlier != nil {
		email.Heard, email.Failure = earlier.Heard, earlier.Failure
	}
	if dm := f.endNotice(w.Cause, ByEmail); dm != nil {
		dm.EmailedTo = w.To
	}
	if f.Unreached.Cause == w.Cause {
		f.Unreached.EmailedTo = w.To
	}
	f.Notices = append(f.Notices, email)
}

// SendEmail hands a letter to the mail server. The executor ends the text with the
// link to the tenant's billing page.
type SendEmail struct {
	Cause  uint64
	To     string
	Letter Letter
}

func (SendEmail) needs() Service { return "" }
