package wallet

import (
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/nbd-wtf/go-nostr"

	"github.com/purser-billing/purser/wallet/internal/cipher"
)

const codeUnsupportedEncryption = "UNSUPPORTED_ENCRYPTION"

var errNotUnderstood = errors.New("the wallet could not read the request")

// negotiate finds the cipher to use. It settles this with a read-only call, so that a
// payment is never sent twice to find out. The wallet's info event only says which cipher
// to try first, as it is often missing or stale.
func (t *relayTransport) negotiate(ctx context.Context) (cipher.Scheme, error) {
	if scheme := t.scheme.Load(); scheme != nil {
		return *scheme, nil
	}
	ctx, cancel := context.WithTimeout(ctx, t.opts.ReadTimeout)
	defer cancel()
	if err := t.negotiating.acquire(ctx); err != nil {
		return "", err
	}
	defer t.negotiating.release()
	if scheme := t.scheme.Load(); scheme != nil {
		return *scheme, nil
	}

	infos, err := firstOf(ctx, t.relays, func(ctx context.Context, r *relay) ([]nostr.Event, error) {
		return r.query(ctx, nostr.Filter{Kinds: []int{kindInfo}, Authors: []string{t.url.walletKey}, Limit: 1})
	})
	if err != nil && !isRejection(err) { // a relay may serve nothing but requests and replies
		return "", err
	}
	preferred := cipher.NIP04
	if len(infos) > 0 && offersNIP44(infos[0]) {
		preferred = cipher.NIP44
	}

	scheme, err := t.probe(ctx, preferred)
	switch {
	case err == nil:
		t.scheme.Store(&scheme)
		return scheme, nil
	case errors.Is(err, errNotUnderstood), errors.Is(err, ErrSilent) && len(infos) > 0:
		// There is a wallet. It may be slow, or may have its own word on the real request.
		return preferred, nil
	}
	return "", err
}

func offersNIP44(info nostr.Event) bool {
	return slices.ContainsFunc(info.Tags, func(tag nostr.Tag) bool {
		return tag.Key() == "encryption" && slices.Contains(strings.Fields(strings.Join(tag[1:], " ")), string(cipher.NIP44))
	})
}

// probe tries the preferred cipher, and the other as well once the first has failed or
// is taking long: some wallets meet a cipher they do not know with silence.
func (t *relayTransport) probe(ctx context.Context, preferred cipher.Scheme) (cipher.Scheme, error) {
	headStart, endHeadStart := context.WithTimeout(ctx, min(t.opts.ReadTimeout/4, 2*time.Second))
	defer endHeadStart()
	return firstOf(ctx, []cipher.Scheme{preferred, preferred.Other()}, func(ctx context.Context, scheme cipher.Scheme) (cipher.Scheme, error) {
		if scheme != preferred {
			select {
			case <-headStart.Done():
			case <-ctx.Done():
				return "", ctx.Err()
			}
		}
		reply, err := t.read(ctx, scheme, []byte(`{"method":"`+methodInfo+`","params":{}}`))
		if errors.Is(err, errMalformedReply) || (err == nil && !understood(methodInfo, reply)) {
			err = errNotUnderstood
		}
		if err != nil {
			endHeadStart()
		}
		return scheme, err
	})
}

// understood reports whether a reply shows that the wallet decrypted the request.
// One that refuses the method by name does.
func understood(method string, body []byte) bool {
	r, err := parseReply(method, body)
	return err == nil && r.ResultType == method && r.Error.Code != codeUnsupportedEncryption
}
