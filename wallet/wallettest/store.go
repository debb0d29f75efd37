package wallettest

import (
	"cmp"
	"maps"
	"slices"

	"github.com/nbd-wtf/go-nostr"
)

// eventStore holds a relay's events by author.
type eventStore map[string][]storedEvent

type storedEvent struct {
	*nostr.Event
	arrival int64
}

// add reports whether the event is news: neither a repeat nor already replaced.
func (s eventStore) add(event *nostr.Event, arrival int64) bool {
	events := s[event.PubKey]
	i := slices.IndexFunc(events, func(old storedEvent) bool { return old.ID == event.ID || sameSlot(old.Event, event) })
	switch {
	case i < 0:
		s[event.PubKey] = append(events, storedEvent{event, arrival})
	case newestFirst(event, events[i].Event) < 0:
		events[i] = storedEvent{event, arrival}
	default:
		return false
	}
	return true
}

func (s eventStore) query(filter nostr.Filter) []storedEvent {
	authors := slices.Values(filter.Authors)
	if filter.Authors == nil {
		authors = maps.Keys(s)
	}
	var found []storedEvent
	for author := range authors {
		for _, event := range s[author] {
			if filter.Matches(event.Event) {
				found = append(found, event)
			}
		}
	}
	slices.SortFunc(found, func(a, b storedEvent) int { return newestFirst(a.Event, b.Event) })
	if filter.Limit > 0 || filter.LimitZero {
		found = found[:min(len(found), filter.Limit)]
	}
	return found
}

// sameSlot reports whether one of two events by the same author replaces the other.
func sameSlot(a, b *nostr.Event) bool {
	return a.Kind == b.Kind && (a.IsReplaceable() || (a.IsAddressable() && tagValue(a, "d") == tagValue(b, "d")))
}

func newestFirst(a, b *nostr.Event) int {
	return cmp.Or(cmp.Compare(b.CreatedAt, a.CreatedAt), cmp.Compare(a.ID, b.ID))
}
