package robot

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/nbd-wtf/go-nostr"

	"github.com/purser-billing/purser/wallet/nostrconn"
)

// find returns a tenant's newest event of a replaceable kind and its relay list, by
// kind, from the indexers and from the outbox relays that the tenant lists there. It
// returns an error if there is no such event and a relay that failed may have one.
func (r *Robot) find(ctx context.Context, tenant string, kind int) (map[int]nostr.Event, error) {
	if !nostr.IsValid32ByteHex(tenant) {
		return nil, errors.New("tenant is not a pubkey of 64 lower-case hex digits")
	}
	newest := newestEvents{byKind: map[int]nostr.Event{}}
	ask := func(relays []string, kinds ...int) []error {
		return r.onEach(ctx, relays, func(conn *nostrconn.Conn) error {
			events, err := conn.Query(ctx, nostr.Filter{Authors: []string{tenant}, Kinds: kinds, Limit: maxVersions})
			newest.add(events)
			return err
		})
	}

	failures := ask(r.cfg.IndexerRelays, nostr.KindRelayListMetadata, kind)
	if outboxes := r.usable(relaysFor("write", newest.byKind[nostr.KindRelayListMetadata])); len(outboxes) > 0 {
		// The tenant writes to all of these, so one answer settles it.
		if failures = ask(outboxes, nostr.KindRelayListMetadata, kind); len(failures) < len(outboxes) {
			failures = nil
		}
	}

	if _, found := newest.byKind[kind]; !found && len(failures) > 0 {
		return nil, fmt.Errorf("looking up the tenant on Nostr: %w", errors.Join(failures...))
	}
	return newest.byKind, nil
}

// maxVersions leaves room for relays that keep replaced events.
const maxVersions = 50

// newestEvents merges the answers of several relays.
type newestEvents struct {
	mu     sync.Mutex
	byKind map[int]nostr.Event
}

func (n *newestEvents) add(events []nostr.Event) {
	n.mu.Lock()
	defer n.mu.Unlock()
	for _, event := range events {
		held, ok := n.byKind[event.Kind]
		// NIP-01 gives a tie to the lower ID.
		if !ok || event.CreatedAt > held.CreatedAt || (event.CreatedAt == held.CreatedAt && event.ID < held.ID) {
			n.byKind[event.Kind] = event
		}
	}
}
