package robot

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"time"

	"github.com/nbd-wtf/go-nostr"
	"github.com/nbd-wtf/go-nostr/nip04"
	"github.com/nbd-wtf/go-nostr/nip44"
	"github.com/nbd-wtf/go-nostr/nip59"

	"github.com/purser-billing/purser/wallet/nostrconn"
)

const (
	maxTextBytes = 8 << 10

	// maxBackdating blurs when a message was sent. NIP-17 allows two days, but
	// relays that refuse old events would then also refuse a retry.
	maxBackdating = 6 * time.Hour
)

// ErrNoRelays means that the look-up worked, and the tenant lists no relay
// that may be used. Asking again is pointless until the tenant changes that.
var ErrNoRelays = errors.New("the tenant lists no usable messaging relay")

// Seal prepares a direct message of at most 8 KiB, and sends nothing. It returns
// the signed gift wrap and up to five of the tenant's messaging relays, or else
// what [Config.NIP04Fallback] says. Record both before calling [Robot.Deliver], so
// that a retry is not a second message.
func (r *Robot) Seal(ctx context.Context, tenant, text string) (wrap json.RawMessage, relays []string, err error) {
	if text == "" || len(text) > maxTextBytes {
		return nil, nil, fmt.Errorf("a message must be 1 to %d bytes long, not %d", maxTextBytes, len(text))
	}
	lists, err := r.find(ctx, tenant, nostr.KindDMRelayList)
	if err != nil {
		return nil, nil, err
	}
	seal, relays := r.giftWrap, r.usable(messagingRelays(lists[nostr.KindDMRelayList]))
	if len(relays) == 0 && r.cfg.NIP04Fallback {
		seal, relays = r.legacyDM, r.usable(relaysFor("read", lists[nostr.KindRelayListMetadata]))
	}
	if len(relays) == 0 {
		return nil, nil, ErrNoRelays
	}
	event, err := seal(tenant, strings.ToValidUTF8(text, "\uFFFD")) // JSON would do so later, and break the ID.
	if err != nil {
		return nil, nil, fmt.Errorf("sealing the message: %w", err)
	}
	wrap, err = event.MarshalJSON()
	return wrap, relays, err
}

func (r *Robot) giftWrap(tenant, text string) (nostr.Event, error) {
	conversation, err := nip44.GenerateConversationKey(tenant, r.key.Secret())
	if err != nil {
		return nostr.Event{}, err
	}
	now := r.cfg.Now()
	rumor := nostr.Event{
		Kind:      nostr.KindDirectMessage,
		PubKey:    r.key.Public(),
		CreatedAt: nostr.Timestamp(now.Unix()),
		Tags:      nostr.Tags{{"p", tenant}},
		Content:   text,
	}
	rumor.ID = rumor.GetID()

	// go-nostr dates the seal and the wrap by the wall clock.
	backdate := func(event *nostr.Event) {
		event.CreatedAt = nostr.Timestamp(now.Add(-rand.N(maxBackdating)).Unix())
	}
	encrypt := func(plain string) (string, error) { return nip44.Encrypt(plain, conversation) }
	sign := func(seal *nostr.Event) error {
		backdate(seal)
		return r.key.Sign(seal)
	}
	return nip59.GiftWrap(rumor, tenant, encrypt, sign, backdate)
}

func (r *Robot) legacyDM(tenant, text string) (nostr.Event, error) {
	shared, err := nip04.ComputeSharedSecret(tenant, r.key.Secret())
	if err != nil {
		return nostr.Event{}, err
	}
	dm := nostr.Event{Kind: nostr.KindEncryptedDirectMessage, CreatedAt: nostr.Timestamp(r.cfg.Now().Unix()), Tags: nostr.Tags{{"p", tenant}}}
	if dm.Content, err = nip04.Encrypt(text, shared); err != nil {
		return nostr.Event{}, err
	}
	err = r.key.Sign(&dm)
	return dm, err
}

// Deliver sends a wrap from [Robot.Seal] to all its relays, unchanged. It
// succeeds if at least one takes it or has it already.
func (r *Robot) Deliver(ctx context.Context, wrap json.RawMessage, relays []string) error {
	var event nostr.Event
	if json.Unmarshal(wrap, &event) != nil || event.Kind != nostr.KindGiftWrap && event.Kind != nostr.KindEncryptedDirectMessage || !nostrconn.Verify(&event) {
		return errors.New("the message is not a signed gift wrap or NIP-04 DM")
	}
	if relays = r.usable(relays); len(relays) == 0 {
		return ErrNoRelays
	}
	failures := r.onEach(ctx, relays, func(conn *nostrconn.Conn) error { return conn.Publish(ctx, event) })
	if len(failures) == len(relays) {
		return fmt.Errorf("no relay took the message: %w", errors.Join(failures...))
	}
	return nil
}
