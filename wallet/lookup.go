package wallet

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/nbd-wtf/go-nostr"
)

// Status is what the wallet that issued a bolt11 knows about it.
type Status string

const (
	// Paid means that the money has arrived.
	Paid Status = "paid"
	// Unpaid means that it had not arrived when the wallet looked. That is final only for
	// a look-up that began safely after the bolt11 expired.
	Unpaid Status = "unpaid"
	// Unclear means that the wallet answered, and its answer proves neither.
	Unclear Status = "unclear"
)

// Lookup is the result of [Client.Lookup].
type Lookup struct {
	Status Status
	Reason string // why it is Unclear
}

type transaction struct {
	Type        string      `json:"type"`
	State       string      `json:"state"`
	PaymentHash string      `json:"payment_hash"`
	SettledAt   unixSeconds `json:"settled_at"`
}

// Lookup asks whether a bolt11 that this wallet issued, and that expires at expiresAt, was
// paid. An error means that there was no usable answer, so it is worth asking again.
func (c *Client) Lookup(ctx context.Context, paymentHash string, expiresAt time.Time) (Lookup, error) {
	paymentHash = strings.ToLower(paymentHash)
	if !nostr.IsValid32ByteHex(paymentHash) {
		return Lookup{}, fmt.Errorf("%s: a payment hash must be 64 hex digits", methodLookup)
	}
	tx, err := call[transaction](ctx, c, methodLookup, params{PaymentHash: paymentHash})
	if cause, ok := errors.AsType[*Error](err); ok && cause.Code == "NOT_FOUND" {
		return Lookup{Unclear, "the wallet does not know this payment hash"}, nil
	}
	if err != nil {
		return Lookup{}, err
	}
	return tx.judge(paymentHash, !c.now().Before(expiresAt)), nil
}

// judge ignores the preimage: LNbits gives it out for unpaid invoices too.
func (tx transaction) judge(paymentHash string, expired bool) Lookup {
	if !strings.EqualFold(tx.PaymentHash, paymentHash) {
		return Lookup{Unclear, "the wallet answered about another payment hash"}
	}
	if !strings.EqualFold(tx.Type, "incoming") {
		return Lookup{Unclear, "the wallet does not call this an incoming payment"}
	}
	switch strings.ToLower(tx.State) {
	case "settled":
		return Lookup{Status: Paid}
	case "pending", "expired", "failed":
		return Lookup{Status: Unpaid}
	case "":
	default:
		return Lookup{Unclear, "the wallet gives a state that is neither paid nor unpaid"}
	}
	switch {
	case tx.SettledAt <= 0:
		return Lookup{Status: Unpaid}
	case expired: // LNbits sets settled_at on an invoice that merely expired
		return Lookup{Unclear, "the wallet gives no state, and after expiry its settled_at proves nothing"}
	}
	return Lookup{Status: Paid}
}
