package robot

import (
	"context"
	"slices"
	"strings"
	"sync"

	"github.com/nbd-wtf/go-nostr"

	"github.com/purser-billing/purser/wallet/nostrconn"
)

// maxTenantRelays bounds the connections that one of a tenant's lists can cause.
const maxTenantRelays = 5

// onEach runs do on a new connection to every relay, side by side, and returns
// the errors of those that failed.
func (r *Robot) onEach(ctx context.Context, relays []string, do func(*nostrconn.Conn) error) []error {
	errs := make([]error, len(relays))
	var running sync.WaitGroup
	for i, relay := range relays {
		running.Go(func() {
			options := nostrconn.Options{AllowPrivate: r.mayBePrivate(relay), Auth: r.key, Timeout: r.cfg.Timeout}
			conn, err := nostrconn.Dial(ctx, relay, options)
			if err != nil {
				errs[i] = err
				return
			}
			defer conn.Close()
			errs[i] = do(conn)
		})
	}
	running.Wait()
	return slices.DeleteFunc(errs, func(err error) bool { return err == nil })
}

// usable returns the first few of a tenant's relays that may be dialled, each once.
func (r *Robot) usable(relays []string) []string {
	var kept []string
	for _, relay := range relays {
		relay = strings.TrimSpace(relay)
		if len(kept) < maxTenantRelays && !hasRelay(kept, relay) && nostrconn.CheckURL(relay, r.mayBePrivate(relay)) == nil {
			kept = append(kept, relay)
		}
	}
	return kept
}

// hasRelay ignores a trailing slash, which many clients add.
func hasRelay(relays []string, relay string) bool {
	return slices.ContainsFunc(relays, func(other string) bool {
		return strings.TrimSuffix(other, "/") == strings.TrimSuffix(relay, "/")
	})
}

// relaysFor reads a NIP-65 list, in which a relay with no marker is for reading and writing.
func relaysFor(use string, list nostr.Event) []string {
	opposite := map[string]string{"read": "write", "write": "read"}[use]
	var relays []string
	for _, tag := range list.Tags {
		if len(tag) >= 2 && tag[0] == "r" && (len(tag) == 2 || tag[2] != opposite) {
			relays = append(relays, tag[1])
		}
	}
	return relays
}

// messagingRelays reads a NIP-17 list.
func messagingRelays(list nostr.Event) []string {
	var relays []string
	for _, tag := range list.Tags {
		if len(tag) >= 2 && tag[0] == "relay" {
			relays = append(relays, tag[1])
		}
	}
	return relays
}

func relayTags(name string, relays []string) nostr.Tags {
	tags := make(nostr.Tags, len(relays))
	for i, relay := range relays {
		tags[i] = nostr.Tag{name, relay}
	}
	return tags
}
