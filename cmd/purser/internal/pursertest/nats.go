package pursertest

import (
	"cmp"
	"crypto/rand"
	"encoding/json"
	"strings"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/events"
)

// Activity is a message from the relay service.
type Activity struct {
	// ID is random by default, CreatedAt is now, and ResourceType is "relay" if there is a ResourceID.
	ID           string           `json:"id"`
	Tenant       billing.TenantID `json:"tenant"`
	CreatedAt    billing.Time     `json:"created_at"`
	Type         string           `json:"activity_type"`
	ResourceType string           `json:"resource_type,omitempty"`
	ResourceID   string           `json:"resource_id,omitempty"`
	Plan         string           `json:"plan,omitempty"`
	Status       string           `json:"status,omitempty"`
	Email        string           `json:"email,omitempty"`
}

// Publish sends activity as the relay service, and returns once the inbox has it.
func (p *Purser) Publish(activity Activity) {
	p.t.Helper()
	activity.ID, activity.CreatedAt = cmp.Or(activity.ID, rand.Text()), cmp.Or(activity.CreatedAt, billing.At(p.Now()))
	if activity.ResourceID != "" {
		activity.ResourceType = cmp.Or(activity.ResourceType, "relay")
	}
	p.PublishRaw(encode(p.t, activity))
}

// PublishRaw is [Purser.Publish] for any bytes.
func (p *Purser) PublishRaw(message []byte) {
	p.t.Helper()
	Must(Must(jetstream.New(p.RelayNATS))(p.t).Publish(p.context(), "relay.activity", message))(p.t)
}

// Outbound returns the outbound events as the relay service reads them, oldest first:
// all of them, or those whose subject starts with prefix.
func (p *Purser) Outbound(prefix string) (announcements []billing.Announcement) {
	p.t.Helper()
	ctx := p.context()
	stream := Must(Must(jetstream.New(p.RelayNATS))(p.t).Stream(ctx, "PURSER_OUT"))(p.t)
	for seq := uint64(1); seq <= stream.CachedInfo().State.LastSeq; seq++ {
		if message := Must(stream.GetMsg(ctx, seq))(p.t); strings.HasPrefix(message.Subject, prefix) {
			var announcement billing.Announcement
			p.check(json.Unmarshal(message.Data, &announcement))
			announcements = append(announcements, announcement)
		}
	}
	return announcements
}

// Events returns the whole log.
func (p *Purser) Events() (all []events.Event) {
	p.t.Helper()
	for batch, err := range p.Log.Read(p.context(), events.ReadOptions{}) {
		p.check(err)
		all = append(all, batch...)
	}
	return all
}

// Attention returns what needs a person.
func (p *Purser) Attention() []billing.Attention {
	p.t.Helper()
	return Must(p.Store.Attention(p.context(), "", 1000))(p.t)
}
