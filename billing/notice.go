package billing

import (
	"fmt"
	"slices"
	"strings"
	"time"
)

type noticeKind string

const (
	noticeDue       noticeKind = "due"
	noticeWarning   noticeKind = "warning"
	noticeSuspended noticeKind = "suspended"
	noticeRestored  noticeKind = "restored"
)

const (
	maxNoticeTries   = 6
	firstNoticeRetry = 30 * time.Second
)

// Notice is a DM that waits to be sent.
type Notice struct {
	// Cause is the event behind it. There is one notice for each.
	Cause uint64     `json:"cause"`
	Kind  noticeKind `json:"kind"`
	// Wrap is the signed, encrypted message. A retry sends it unchanged.
	Wrap    string   `json:"wrap,omitempty"`
	Relays  []string `json:"relays,omitempty"`
	Tries   int      `json:"tries,omitempty"`
	RetryAt Time     `json:"retry_at,omitempty"`
}

func (f *fold) notify(kind noticeKind) {
	f.dropNotice(f.event.Seq)
	f.Notices = slices.DeleteFunc(f.Notices, func(n Notice) bool { return n.Kind == kind })
	f.Notices = append(f.Notices, Notice{Cause: f.event.Seq, Kind: kind})
}

func (f *fold) dropNotice(cause uint64) {
	f.Notices = slices.DeleteFunc(f.Notices, func(n Notice) bool { return n.Cause == cause })
}

func (f *fold) notice(cause uint64) *Notice {
	return find(f.Notices, func(n Notice) bool { return n.Cause == cause })
}

// SealNotice encrypts a DM without sending it. The executor ends the text with
// the link to the tenant's billing page.
type SealNotice struct {
	Cause uint64
	Text  string
}

// SendNotice delivers a sealed DM.
type SendNotice struct {
	Cause  uint64
	Wrap   string
	Relays []string
}

// A DM keeps its own count of tries, and holds up nothing else.
func (SealNotice) needs() Service { return "" }
func (SendNotice) needs() Service { return "" }

func (d *decider) sendNotices() *Decision {
	for _, notice := range d.Notices {
		text := d.noticeText(notice.Kind)
		switch {
		case text == "":
			return d.record(NoticeFailed{Cause: notice.Cause, Message: "it is no longer true", Final: true}, notice.Cause)
		case !d.reached(notice.RetryAt):
		case notice.Wrap == "":
			return d.do(SealNotice{Cause: notice.Cause, Text: text}, notice.Cause)
		default:
			return d.do(SendNotice{Cause: notice.Cause, Wrap: notice.Wrap, Relays: notice.Relays}, notice.Cause)
		}
	}
	return nil
}

// noticeText returns "" for a notice that events have overtaken.
func (d *decider) noticeText(kind noticeKind) string {
	owed, deadline := d.arrears()
	reason := d.Suspension.Reason()
	var walletError string
	if d.Wallet.Error != "" {
		walletError = fmt.Sprintf(" Your wallet did not pay: %s.", strings.TrimSuffix(d.Wallet.Error, "."))
	}
	switch {
	case kind == noticeDue && owed != "" && reason != "unpaid":
		return fmt.Sprintf("Payment of %s for your relay hosting is due.%s Please pay by %s, or your paid relays will be suspended. Pay here:",
			owed, walletError, deadline)
	case kind == noticeWarning && owed != "" && reason != "unpaid":
		return fmt.Sprintf("Reminder: %s for your relay hosting is still unpaid.%s Your paid relays will be suspended on %s. Pay here:",
			owed, walletError, deadline)
	case kind == noticeSuspended && reason == "unpaid":
		return fmt.Sprintf("Your paid relays are suspended because %s is unpaid. They return as soon as you pay:", owed)
	case kind == noticeSuspended && reason == "canceled":
		return "Your paid relays are suspended because your subscription was canceled. You can resume it here:"
	case kind == noticeSuspended && reason == "operator":
		return "Your paid relays were suspended by the operator. Your billing page:"
	case kind == noticeRestored && reason == "":
		return "Your paid relays are running again. Your billing page:"
	}
	return ""
}

// arrears says what is overdue, and gives the nearest deadline.
func (d *decider) arrears() (owed string, deadline Time) {
	var sums []Money
	for _, invoice := range d.Invoices {
		if !invoice.inArrears() {
			continue
		}
		if at := d.Deadline(invoice, d.policy); deadline == 0 || at < deadline {
			deadline = at
		}
		if sum := find(sums, func(m Money) bool { return m.Currency == invoice.Currency }); sum != nil {
			sum.Amount += invoice.AmountRemaining
		} else {
			sums = append(sums, invoice.Remaining())
		}
	}
	amounts := make([]string, len(sums))
	for i, sum := range sums {
		amounts[i] = sum.String()
	}
	return strings.Join(amounts, " and "), deadline
}

// NoticeSealed records a DM before it is sent.
type NoticeSealed struct {
	Cause  uint64   `json:"cause"`
	Wrap   string   `json:"wrap"`
	Relays []string `json:"relays"`
}

func (s NoticeSealed) apply(f *fold) {
	if notice := f.notice(s.Cause); notice != nil {
		notice.Wrap, notice.Relays = s.Wrap, s.Relays
	}
}

// NoticeSent records that one of the tenant's relays took a DM.
type NoticeSent struct {
	Cause uint64 `json:"cause"`
}

func (s NoticeSent) apply(f *fold) { f.dropNotice(s.Cause) }

// NoticeFailed records that a DM was not delivered.
type NoticeFailed struct {
	Cause   uint64 `json:"cause"`
	Message string `json:"message"`
	// Final says that trying again would not help.
	Final bool `json:"final,omitempty"`
}

func (n NoticeFailed) apply(f *fold) {
	notice := f.notice(n.Cause)
	if notice == nil {
		return
	}
	notice.RetryAt = f.now().Add(firstNoticeRetry << (2 * notice.Tries))
	if notice.Tries++; n.Final || notice.Tries >= maxNoticeTries {
		f.dropNotice(n.Cause)
	}
}
