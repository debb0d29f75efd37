package wallet

import (
	"context"
	"encoding/json"
	"strings"

	"github.com/nbd-wtf/go-nostr"
)

// Notifications calls notify, one call at a time, with the payment hash of each payment that
// the wallet says it received. It reconnects as needed, and returns only when ctx is done
// or the client is closed.
//
// A notification is a reason to call [Client.Lookup] and proves nothing. Many wallets send none,
// some are repeated, and those sent while the connection is down are lost.
func (c *Client) Notifications(ctx context.Context, notify func(paymentHash string)) error {
	var last string // wallets send each one in both ciphers, and on every relay
	return c.transport.Listen(ctx, func(body []byte) {
		if hash, ok := receivedHash(body); ok && hash != last {
			last = hash
			notify(hash)
		}
	})
}

func receivedHash(body []byte) (string, bool) {
	var message struct {
		Type    string `json:"notification_type"`
		Payment struct {
			Hash string `json:"payment_hash"`
		} `json:"notification"`
	}
	err := json.Unmarshal(body, &message)
	hash := strings.ToLower(message.Payment.Hash)
	return hash, err == nil && message.Type == "payment_received" && nostr.IsValid32ByteHex(hash)
}
