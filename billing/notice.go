package billing

import (
	"slices"
	"time"
)

const (
	maxNoticeTries   = 6
	firstNoticeRetry = 30 * time.Second
)

// Channel is a way to reach a tenant.
type Channel string

// The channels.
const (
	ByDM    Channel = "dm"
	ByEmail Channel = "email"
)

// Notice is a DM or an email that waits to be sent. The two are tried apart, so that
// neither holds up the other.
type Notice struct {
	// Cause is the event behind it. There is one DM for each, and one email.
	Cause uint64     `json:"cause"`
	Kind  noticeKind `json:"kind"`
	// Wrap is the signed, encrypted message. A retry sends it unchanged.
	Wrap    string   `json:"wrap,omitempty"`
	Relays  []string `json:"relays,omitempty"`
	Tries   int      `json:"tries,omitempty"`
	RetryAt Time     `json:"retry_at,omitempty"`

	// Letter is set on the email, and EmailedTo on both once there is one.
	Letter    Letter `json:"letter,omitzero"`
	EmailedTo string `json:"emailed_to,omitempty"`
	// Heard and Failure say how the other of the two ended.
	Heard   bool   `json:"heard,omitempty"`
	Failure string `json:"failure,omitempty"`
}

func (n Notice) byEmail() bool { return n.Letter != Letter{} }

// emailArrived keeps one notice from being mailed to address after address while its DM is retried.
func (n Notice) emailArrived() bool { return n.Heard && !n.byEmail() }

// Topic says what the notice is about, as in "a DM asking for payment".
func (n Notice) Topic() string { return noticeKinds[n.Kind].topic }

// notify queues a notice, in place of any of its kind that still waits.
func (f *fold) notify(kind noticeKind) {
	f.dropNotice(f.event.Seq)
	f.Notices = slices.DeleteFunc(f.Notices, func(n Notice) bool { return n.Kind == kind })
	f.Notices = append(f.Notices, Notice{Cause: f.event.Seq, Kind: kind})
}

func (f *fold) dropNotice(cause uint64) {
	f.Notices = slices.DeleteFunc(f.Notices, func(n Notice) bool { return n.Cause == cause })
}

func noticeOf(cause uint64, channel Channel) func(Notice) bool {
	return func(n Notice) bool { return n.Cause == cause && n.byEmail() == (channel == ByEmail) }
}

// endNotice drops a cause's notice on one channel, and returns that on the other, if it still waits.
func (f *fold) endNotice(cause uint64, channel Channel) *Notice {
	f.Notices = slices.DeleteFunc(f.Notices, noticeOf(cause, channel))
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

// A notice keeps its own count of tries, and holds up nothing else.
func (SealNotice) needs() Service { return "" }
func (SendNotice) needs() Service { return "" }

func (d *decider) sendNotices() *Decision {
	for _, notice := range d.Notices {
		if decision := d.send(notice); decision != nil {
			return decision
		}
	}
	return d.followUpUnreached()
}

func (d *decider) send(notice Notice) *Decision {
	cause, text := notice.Cause, d.noticeText(notice.Kind)
	switch {
	case text == "":
		return d.record(NoticeFailed{Cause: cause, Message: "it is no longer true", Final: true}, cause)
	case !notice.emailArrived() && d.canEmailOtherThan(notice.EmailedTo):
		return d.writeEmail(cause, notice.Kind, text)
	case notice.byEmail() && notice.EmailedTo != d.NoticeAddress():
		return d.record(NoticeFailed{Cause: cause, Channel: ByEmail, Message: "the address was removed", Final: true}, cause)
	case !d.reached(notice.RetryAt):
		return nil
	case notice.byEmail():
		return d.do(SendEmail{Cause: cause, To: notice.EmailedTo, Letter: notice.Letter}, cause)
	case notice.Wrap == "":
		return d.do(SealNotice{Cause: cause, Text: text}, cause)
	}
	return d.do(SendNotice{Cause: cause, Wrap: notice.Wrap, Relays: notice.Relays}, cause)
}

// NoticeSealed records a DM before it is sent.
type NoticeSealed struct {
	Cause  uint64   `json:"cause"`
	Wrap   string   `json:"wrap"`
	Relays []string `json:"relays"`
}

func (s NoticeSealed) apply(f *fold) {
	if notice := find(f.Notices, noticeOf(s.Cause, ByDM)); notice != nil {
		notice.Wrap, notice.Relays = s.Wrap, s.Relays
	}
}

// NoticeSent records that one of the tenant's relays took a DM, or the mail server an email.
type NoticeSent struct {
	Cause uint64 `json:"cause"`
	// Channel may be empty for a DM.
	Channel Channel `json:"channel,omitempty"`
}

func (s NoticeSent) apply(f *fold) {
	f.Unreached = Unreached{}
	if other := f.endNotice(s.Cause, s.Channel); other != nil {
		other.Heard = true
	}
}

// NoticeFailed records that a DM or an email was not delivered.
type NoticeFailed struct {
	Cause   uint64 `json:"cause"`
	Message string `json:"message"`
	// Final says that trying again would not help.
	Final bool `json:"final,omitempty"`
	// Channel is what was tried. With none, a notice that is given up is withdrawn as a
	// whole, and the tenant does not count as out of reach.
	Channel Channel `json:"channel,omitempty"`
}

func (n NoticeFailed) apply(f *fold) {
	notice := find(f.Notices, noticeOf(n.Cause, n.Channel))
	if notice != nil && !n.Final && notice.Tries+1 < maxNoticeTries {
		notice.RetryAt = f.now().Add(firstNoticeRetry << (2 * notice.Tries))
		notice.Tries++
		return
	}
	if n.Channel == "" {
		f.dropNotice(n.Cause)
	} else if notice != nil {
		f.giveUpNotice(*notice, n)
	}
}

func (f *fold) giveUpNotice(notice Notice, last NoticeFailed) {
	failure := "By DM: " + last.Message + "."
	if notice.byEmail() {
		failure = "By email: " + last.Message + "."
	}
	switch other := f.endNotice(last.Cause, last.Channel); {
	case other != nil:
		other.Failure, other.Heard = failure, other.Heard || notice.Heard
	case notice.Heard:
	case notice.Failure != "":
		f.reachedNoOne(notice, notice.Failure+" "+failure)
	default:
		f.reachedNoOne(notice, failure)
	}
}
