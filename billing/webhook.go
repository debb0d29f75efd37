package billing

import "slices"

// ServiceWebhook is the operator's receiver of outbound events.
const ServiceWebhook Service = "webhook"

// maxWebhookBytes bounds the webhooks in a tenant's state, which is read and written at each of its events.
const maxWebhookBytes = 256 << 10

// WebhookQueue is the outbound events that the receiver has yet to take. It holds only the
// oldest. The rest follow from the tenant's history, and are worked out again in their turn.
type WebhookQueue struct {
	Webhooks []Announcement `json:"webhooks,omitempty"`
	// More is where the rest begin, or zero.
	More WebhookPlace `json:"more,omitzero"`
}

// WebhookPlace finds an outbound event in the log: an [Announced], and an index into what that published.
type WebhookPlace struct {
	Seq   uint64 `json:"seq"`
	Index int    `json:"index,omitempty"`
}

// Overflows reports whether more wait than the queue holds.
func (q *WebhookQueue) Overflows() bool { return q.More.Seq != 0 }

// Add queues what an event published, from a place on. An empty queue has room for one of any size.
func (q *WebhookQueue) Add(published []Announcement, from WebhookPlace) {
	if q.Overflows() {
		return
	}
	size := len("[]")
	for _, held := range q.Webhooks {
		size += held.size()
	}
	for place := from; place.Index < len(published); place.Index++ {
		next := published[place.Index]
		if size += next.size(); size > maxWebhookBytes && len(q.Webhooks) > 0 {
			q.More = place
			return
		}
		q.Webhooks = append(q.Webhooks, next)
	}
}

func (a Announcement) size() int { return len(mustJSON(a)) + len(",") }

func (f *fold) queueWebhooks(published []Announcement) {
	queue := WebhookQueue{f.Webhooks, f.MoreWebhooks}
	queue.Add(published, WebhookPlace{Seq: f.event.Seq})
	f.Webhooks, f.MoreWebhooks = queue.Webhooks, queue.More
}

// PostWebhooks posts outbound events to the receiver, in order. With none, it recalls those from More on.
type PostWebhooks struct {
	Announcements []Announcement
	More          WebhookPlace
}

func (PostWebhooks) needs() Service { return ServiceWebhook }

func (d *decider) postWebhooks() *Decision {
	switch {
	case len(d.Webhooks) == 0 && d.MoreWebhooks.Seq == 0:
		return nil
	case !d.policy.Webhooks:
		// Sent after a gap, they would leave a later receiver with a state that is long gone.
		return d.record(WebhooksPosted{Dropped: true}, 0)
	}
	return d.do(PostWebhooks{Announcements: d.Webhooks, More: d.MoreWebhooks}, 0)
}

// WebhooksPosted records how far the receiver has taken the tenant's outbound events.
// A replay meets it too, and so leaves nothing to post again.
type WebhooksPosted struct {
	Through string `json:"through"`
	// Dropped says that none of those that wait will be posted, as webhooks have been turned off.
	Dropped bool `json:"dropped,omitempty"`
	// Recalled is what comes next, once the receiver has taken all that the state held.
	Recalled *WebhookQueue `json:"recalled,omitempty"`
}

func (p WebhooksPosted) apply(f *fold) {
	f.recovered(ServiceWebhook)
	switch {
	case p.Dropped:
		f.Webhooks, f.MoreWebhooks = nil, WebhookPlace{}
	case p.Recalled != nil:
		f.Webhooks, f.MoreWebhooks = slices.Clone(p.Recalled.Webhooks), p.Recalled.More
	default:
		last := slices.IndexFunc(f.Webhooks, func(a Announcement) bool { return a.ID == p.Through })
		f.Webhooks = slices.Delete(f.Webhooks, 0, last+1)
	}
}
