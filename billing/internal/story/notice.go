package story

import (
	"slices"

	"github.com/purser-billing/purser/billing"
)

// notice words the life of a DM, an email or a webhook.
func (n *narrator) notice(body billing.Body) line {
	switch b := body.(type) {
	case billing.NoticeSealed:
		return murmur(KindMessage, "Wrote %s.", n.message(b.Cause, billing.ByDM))
	case billing.EmailWritten:
		return murmur(KindMessage, "Wrote an email to %s.", b.To)
	case billing.NoticeSent:
		return say(KindMessage, "Sent %s.", n.message(b.Cause, b.Channel))
	case billing.NoticeFailed:
		return say(KindMessage, "Did not deliver %s.", n.message(b.Cause, b.Channel)).with(b.Message)
	case billing.WebhooksPosted:
		if b.Dropped {
			return murmur(KindMessage, "Dropped the webhooks that waited, as webhooks are turned off.")
		}
		return murmur(KindMessage, "The webhook's receiver took the outbound events.")
	}
	return line{}
}

func (n *narrator) message(cause uint64, channel billing.Channel) string {
	what := either(channel == billing.ByEmail, "an email", "a DM")
	if i := slices.IndexFunc(n.Tenant.Notices, func(notice billing.Notice) bool { return notice.Cause == cause }); i >= 0 {
		what += " " + n.Tenant.Notices[i].Topic()
	}
	return what
}
