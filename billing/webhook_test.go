package billing

import (
	"strings"
	"testing"
)

func TestTheQueueOfWebhooksGoesOnWhereItRanOutOfRoom(t *testing.T) {
	event := func(id string, size int) Announcement { return Announcement{ID: id, Reason: strings.Repeat("x", size)} }
	published := []Announcement{event("a", maxWebhookBytes/2), event("b", 1), event("c", 2*maxWebhookBytes), event("d", 1)}
	var turns []string
	for from := (WebhookPlace{Seq: 7}); from.Seq != 0 && len(turns) < 9; {
		var queue WebhookQueue
		queue.Add(published, from)
		queue.Add([]Announcement{event("e", 1)}, WebhookPlace{Seq: 8})
		var ids string
		for _, held := range queue.Webhooks {
			ids += held.ID
		}
		turns, from = append(turns, ids), queue.More
	}
	same(t, "turns", turns, []string{"ab", "c", "de"})
}
