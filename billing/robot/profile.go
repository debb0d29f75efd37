package robot

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"unicode"

	"github.com/nbd-wtf/go-nostr"

	"github.com/purser-billing/purser/wallet/nostrconn"
)

const maxNameRunes = 64

// profile is the content of a kind 0 event.
type profile struct {
	Name        string `json:"name,omitempty"`
	DisplayName string `json:"display_name,omitempty"`
	About       string `json:"about,omitempty"`
	Picture     string `json:"picture,omitempty"`
	Bot         bool   `json:"bot"`
}

// Announce publishes the robot's profile and relay lists on its outbox and
// indexer relays, and is safe to repeat. The error names every relay that missed
// something; the others still have it, and messages can be sent regardless.
func (r *Robot) Announce(ctx context.Context) error {
	content, err := json.Marshal(profile{Name: r.cfg.Name, About: r.cfg.Description, Picture: r.cfg.Picture, Bot: true})
	if err != nil {
		return err
	}
	events := []nostr.Event{
		{Kind: nostr.KindProfileMetadata, Content: string(content)},
		{Kind: nostr.KindRelayListMetadata, Tags: relayTags("r", r.cfg.OutboxRelays)},
		{Kind: nostr.KindDMRelayList, Tags: relayTags("relay", r.cfg.MessagingRelays)},
	}
	for i := range events {
		events[i].CreatedAt = nostr.Timestamp(r.cfg.Now().Unix())
		if err := r.key.Sign(&events[i]); err != nil {
			return err
		}
	}

	relays := slices.Compact(slices.Sorted(slices.Values(slices.Concat(r.cfg.OutboxRelays, r.cfg.IndexerRelays))))
	return errors.Join(r.onEach(ctx, relays, func(conn *nostrconn.Conn) error {
		var refusals []error
		for _, event := range events { // An indexer may take some kinds only.
			refusals = append(refusals, conn.Publish(ctx, event))
		}
		return errors.Join(refusals...)
	})...)
}

// Name returns the name in a tenant's profile as one line of at most 64
// characters, or "" if there is none. An error means that the look-up failed.
func (r *Robot) Name(ctx context.Context, tenant string) (string, error) {
	found, err := r.find(ctx, tenant, nostr.KindProfileMetadata)
	if err != nil {
		return "", err
	}
	var theirs profile
	_ = json.Unmarshal([]byte(found[nostr.KindProfileMetadata].Content), &theirs) // One field of the wrong type leaves the others readable.
	return cmp.Or(cleanName(theirs.DisplayName), cleanName(theirs.Name)), nil
}

// cleanName removes what could break a line or reorder the text around a name.
func cleanName(name string) string {
	const nonJoiner, joiner = '\u200c', '\u200d' // Persian, Indic scripts and emoji need these.
	name = strings.Map(func(c rune) rune {
		switch {
		case unicode.IsSpace(c):
			return ' '
		case c == nonJoiner || c == joiner:
			return c
		case c == unicode.ReplacementChar || unicode.In(c, unicode.Cc, unicode.Cf, unicode.Co):
			return -1
		}
		return c
	}, name)
	runes := []rune(strings.Join(strings.Fields(name), " "))
	return strings.Trim(string(runes[:min(len(runes), maxNameRunes)]), string([]rune{' ', nonJoiner, joiner}))
}
