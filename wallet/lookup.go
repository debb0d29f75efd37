package wallet

import (
	"context"
	"errors"
	"fmt"
	"regexp"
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

// Words of NIP-47.
const (
	incoming = "incoming"
	outgoing = "outgoing"
	settled  = "settled"
)

// maxChannelFeePercent is how much a provider may keep without the wallet saying so.
const maxChannelFeePercent = 5

// notFound is how wallets without a code for it say that they do not know a hash.
var notFound = regexp.MustCompile(`(?i)not found|no such|does not exist|unable to locate`)

// Lookup is the result of [Client.Lookup].
type Lookup struct {
	Status Status
	// Reason says why it is Unclear, or why the amount paid is not known.
	Reason string
	// Forgotten says that it is Unclear because the wallet does not know the hash.
	Forgotten bool
	// IsTerse says that the wallet gave no state or no amount, so that some of its answers
	// mean something only beside its history.
	IsTerse bool

	amountMsat, feeMsat int64
	// inside says that the money did not come over Lightning, so no provider has had a share.
	inside bool
}

// ReceivedMsat returns what was paid of a bolt11 for askedMsat, or zero if that is not known.
// What the wallet's provider kept for opening a channel counts as paid.
func (l Lookup) ReceivedMsat(askedMsat int64) int64 {
	missing := askedMsat - l.amountMsat
	if l.amountMsat > 0 && missing > 0 && !l.inside && missing <= max(l.feeMsat, askedMsat/100*maxChannelFeePercent) {
		return askedMsat
	}
	return l.amountMsat
}

type transaction struct {
	Type        string   `json:"type"`
	State       string   `json:"state"`
	Bolt11      string   `json:"invoice"`
	PaymentHash string   `json:"payment_hash"`
	Preimage    string   `json:"preimage"`
	AmountMsat  looseInt `json:"amount"`
	FeeMsat     looseInt `json:"fees_paid"`
	CreatedAt   looseInt `json:"created_at"`
	SettledAt   looseInt `json:"settled_at"`
}

// Lookup asks whether a bolt11 that this wallet issued, and that expires at expiresAt, was
// paid. Where the answer leaves that or the amount open, it asks for the wallet's history too.
// An error means that there was no usable answer, so it is worth asking again.
func (c *Client) Lookup(ctx context.Context, paymentHash string, expiresAt time.Time) (Lookup, error) {
	paymentHash = strings.ToLower(paymentHash)
	if !nostr.IsValid32ByteHex(paymentHash) {
		return Lookup{}, fmt.Errorf("%s: a payment hash must be 64 hex digits", methodLookup)
	}
	tx, err := call[transaction](ctx, c, methodLookup, params{PaymentHash: paymentHash})
	if cause, ok := errors.AsType[*Error](err); ok && (cause.Code == "NOT_FOUND" || cause.Code == "INTERNAL" && notFound.MatchString(cause.Message)) {
		return Lookup{Status: Unclear, Forgotten: true, Reason: fmt.Sprintf("the wallet does not know this payment hash (%v)", cause)}, nil
	}
	switch {
	case err != nil:
		return Lookup{}, err
	case !strings.EqualFold(tx.PaymentHash, paymentHash):
		return Lookup{Status: Unclear, Reason: "the wallet answered about another payment hash"}, nil
	}
	lookup, askHistory := tx.judge(!c.now().Before(expiresAt))
	lookup.IsTerse = tx.State == "" || tx.AmountMsat <= 0
	if lookup.Status == Paid {
		lookup.amountMsat, lookup.feeMsat = max(0, int64(tx.AmountMsat)), int64(tx.FeeMsat)
		if askHistory = lookup.amountMsat == 0; askHistory {
			lookup.Reason = "the wallet calls it paid and gives no amount"
		}
	}
	if askHistory {
		return c.complete(ctx, lookup, tx, expiresAt)
	}
	return lookup, nil
}

// judge says what a look-up proves by itself, and whether the history could settle the rest.
func (tx transaction) judge(expired bool) (lookup Lookup, askHistory bool) {
	state := strings.ToLower(tx.State)
	switch kind := strings.ToLower(tx.Type); {
	case kind == outgoing && (state == settled || state == "") && proves(tx.Preimage, tx.PaymentHash):
		return Lookup{Status: Paid}, false // Alby Hub shows the payer's side of a payment from itself
	case kind != incoming:
		return Lookup{Status: Unclear, Reason: "the wallet does not call this an incoming payment"}, kind == outgoing
	}
	// The preimage of an incoming one proves nothing: LNbits gives it out for unpaid invoices too.
	switch state {
	case settled:
		return Lookup{Status: Paid}, false
	case "pending", "expired", "failed":
		return Lookup{Status: Unpaid}, false
	case "":
	default:
		return Lookup{Status: Unclear, Reason: "the wallet gives a state that is neither paid nor unpaid"}, false
	}
	switch {
	case tx.SettledAt <= 0:
		return Lookup{Status: Unpaid}, false
	case !expired, tx.CreatedAt > 0 && tx.SettledAt > tx.CreatedAt:
		return Lookup{Status: Paid}, false
	}
	// LNbits sets settled_at to created_at once an invoice is paid, and also once it has expired.
	return Lookup{Status: Unclear, Reason: "the wallet gives no state, and a settled_at that an expired bolt11 also gets"}, true
}

// complete settles from the history what a look-up left open.
func (c *Client) complete(ctx context.Context, lookup Lookup, tx transaction, expiresAt time.Time) (Lookup, error) {
	// Wallets date an entry by its invoice or by its payment.
	from, until := expiresAt.Add(-24*time.Hour), c.now()
	if at := time.Unix(int64(tx.SettledAt), 0); tx.SettledAt > 0 && (lookup.Status == Paid || tx.SettledAt == tx.CreatedAt) {
		from, until = at, at
	}
	amountMsat, err := c.listed(ctx, tx, from, until)
	switch {
	case err != nil && passing(ctx, err):
		return Lookup{}, err
	case err != nil:
		lookup.Reason = fmt.Sprintf("%s, and its history cannot be read (%v)", lookup.Reason, err)
	case amountMsat > 0:
		lookup.inside = lookup.Status == Paid // over Lightning, its node would have known the amount
		lookup.Status, lookup.Reason, lookup.amountMsat = Paid, "", amountMsat
	case lookup.Status == Unclear:
		lookup.Status, lookup.Reason = Unpaid, ""
	default:
		lookup.Reason += ", and its history does not show the payment"
	}
	return lookup, nil
}
