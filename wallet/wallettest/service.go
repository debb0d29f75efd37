package wallettest

import (
	"slices"
	"strings"
	"time"

	"github.com/nbd-wtf/go-nostr"

	"github.com/purser-billing/purser/wallet/internal/cipher"
	"github.com/purser-billing/purser/wallet/nostrconn"
)

// This file is the wallets' side of Nostr. They live inside the relay's process and have no
// sockets, so thousands are cheap.

const (
	kindInfo    = 13194
	kindRequest = 23194
	kindReply   = 23195

	// badCiphertext has the shape of NIP-04, with a partial block and a short IV.
	badCiphertext = "AAAA?iv=AAAA"
)

var notificationKinds = map[cipher.Scheme]int{cipher.NIP04: 23196, cipher.NIP44: 23197}

// serve answers a request event that a relay has accepted.
func (n *Network) serve(event *nostr.Event) {
	n.update(func(now time.Time) {
		w := n.byKey[tagValue(event, "p")]
		if w == nil || event.PubKey != w.client.Public() || w.seenEvents[event.ID] {
			return
		}
		w.seenEvents[event.ID] = true

		scheme := cipher.NIP04
		if tagValue(event, "encryption") == string(cipher.NIP44) {
			scheme = cipher.NIP44
		}
		body, err := w.ciphers.Decrypt(event.Content)
		readable := err == nil && cipher.Detect(event.Content) == scheme && slices.Contains(w.schemes(), scheme)
		switch {
		case readable:
			respond := func(reply []byte) { w.publishReply(event, scheme, reply, now) }
			respond(w.handle(body, w.signBolt11, now, respond))
		case !w.has(NIP04Only) && !w.has(Silent):
			w.publishReply(event, cipher.NIP44, failure("", "UNSUPPORTED_ENCRYPTION", "the request cannot be decrypted"), now)
		}
	})
}

// schemes returns the ciphers the wallet speaks, its favourite first.
func (w *Wallet) schemes() []cipher.Scheme {
	switch {
	case w.has(NIP04Only):
		return []cipher.Scheme{cipher.NIP04}
	case w.has(NIP44Only):
		return []cipher.Scheme{cipher.NIP44}
	}
	return []cipher.Scheme{cipher.NIP44, cipher.NIP04}
}

func (w *Wallet) publishReply(to *nostr.Event, scheme cipher.Scheme, body []byte, now time.Time) {
	if body != nil {
		w.publish(kindReply, scheme, body, now, nostr.Tag{"e", to.ID})
	}
}

func (w *Wallet) publishNotification(body []byte, now time.Time) {
	for _, scheme := range w.schemes() {
		w.publish(notificationKinds[scheme], scheme, body, now)
	}
}

// publish sends an encrypted event to the wallet's client, once network.mu is released.
func (w *Wallet) publish(kind int, scheme cipher.Scheme, body []byte, now time.Time, tags ...nostr.Tag) {
	n, garble := w.network, w.has(BadCiphertext)
	if len(n.opts.Relays) == 0 {
		return
	}
	n.effects = append(n.effects, func() {
		content, err := w.ciphers.Encrypt(scheme, body)
		if garble || err != nil {
			content = badCiphertext
		}
		event := signed(w.key, kind, now, content, append(tags, nostr.Tag{"p", w.client.Public()})...)
		for _, relay := range n.opts.Relays {
			relay.accept(event)
		}
	})
}

// syncRelays brings the relays in line with the wallet's faults.
func (w *Wallet) syncRelays(now time.Time) {
	for _, relay := range w.network.opts.Relays {
		relay.setPathDown(w.relayPath(), w.has(Down))
		relay.forget(w.key.Public())
		if !w.has(NoInfoEvent) {
			relay.accept(w.infoEvent(now))
		}
	}
}

func (w *Wallet) infoEvent(now time.Time) *nostr.Event {
	offered := w.schemes()
	if w.has(StaleInfo) {
		offered = []cipher.Scheme{offered[0].Other()}
	}
	var tags []nostr.Tag
	if offered[0] == cipher.NIP44 { // wallets from before NIP-44 have no such tag
		var names []string
		for _, scheme := range offered {
			names = append(names, string(scheme))
		}
		tags = append(tags, nostr.Tag{"encryption", strings.Join(names, " ")})
	}
	if !w.has(NoNotifications) {
		tags = append(tags, nostr.Tag{"notifications", paymentReceived})
	}
	return signed(w.key, kindInfo, now, strings.Join(methods, " "), tags...)
}

func signed(key nostrconn.Key, kind int, at time.Time, content string, tags ...nostr.Tag) *nostr.Event {
	event := &nostr.Event{Kind: kind, CreatedAt: nostr.Timestamp(at.Unix()), Content: content, Tags: tags}
	return must(event, key.Sign(event))
}

func tagValue(event *nostr.Event, name string) string {
	for _, tag := range event.Tags {
		if tag.Key() == name {
			return tag.Value()
		}
	}
	return ""
}
