package billing

import "slices"

// ServiceWebhook is the operator's receiver of outbound events.
const ServiceWebhook Service = "webhook"

// PostWebhooks posts outbound events to the receiver, in order.
type PostWebhooks struct{ Announcements []Announcement }

func (PostWebhooks) needs() Service { return ServiceWebhook }

func (d *decider) postWebhooks() *Decision {
	switch {
	case len(d.Webhooks) == 0:
		return nil
	case !d.policy.Webhooks:
		// Sent after a gap, they would leave a later receiver with a state that is long gone.
		return d.record(WebhooksPosted{Through: d.Webhooks[len(d.Webhooks)-1].ID, Dropped: true}, 0)
	}
	return d.do(PostWebhooks{Announcements: d.Webhooks}, 0)
}

// WebhooksPosted records how far the receiver has taken the tenant's outbound events.
// A replay meets it too, and so leaves nothing to post again.
type WebhooksPosted struct {
	Through string `json:"through"`
	// Dropped says that they were not posted, as webhooks have been turned off.
	Dropped bool `json:"dropped,omitempty"`
}

func (p WebhooksPosted) apply(f *fold) {
	f.recovered(ServiceWebhook)
	last := slices.IndexFunc(f.Webhooks, func(a Announcement) bool { return a.ID == p.Through })
	f.Webhooks = slices.Delete(f.Webhooks, 0, last+1)
}
