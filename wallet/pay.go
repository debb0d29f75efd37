package wallet

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"slices"
	"strings"

	"github.com/purser-billing/purser/wallet/internal/untrusted"
)

// Outcome is what is known about one request to pay.
type Outcome string

const (
	// Proven means that the wallet showed the preimage: the bolt11 is paid.
	Proven Outcome = "proven"
	// Claimed means that the wallet reported success without a valid preimage. Wallets do
	// so when they have paid, while they are paying, and when they lie. Ask the payee.
	Claimed Outcome = "claimed"
	// Refused means that this request paid nothing and never will. It says nothing about
	// earlier requests for the same bolt11.
	Refused Outcome = "refused"
	// Unknown means that the bolt11 may be paid, or may yet be until it expires.
	Unknown Outcome = "unknown"
)

// refusalCodes are the errors that wallets give only before they try to pay. PAYMENT_FAILED
// and INTERNAL are not among them: both are also used for payments still in flight.
var refusalCodes = []string{
	"BAD_REQUEST", "EXPIRED", "INSUFFICIENT_BALANCE", "NOT_IMPLEMENTED", "QUOTA_EXCEEDED",
	"RATE_LIMITED", "RESTRICTED", "UNAUTHORIZED", codeUnsupportedEncryption,
}

// Payment is the result of [Client.Pay].
type Payment struct {
	Outcome  Outcome
	Reason   string // one clean line of at most 200 characters; empty if Proven
	Code     string // the wallet's error code, if it gave one
	Preimage string // in hex, if Proven
}

// Pay asks the wallet, exactly once, to pay a bolt11. It returns no error because every
// failure, a cancelled ctx included, is either [Refused] or [Unknown].
func (c *Client) Pay(ctx context.Context, bolt11 string) Payment {
	payment := c.pay(ctx, bolt11)
	payment.Reason = untrusted.Text(payment.Reason)
	return payment
}

func (c *Client) pay(ctx context.Context, bolt11 string) Payment {
	invoice, err := decodeInvoice(bolt11)
	if err != nil {
		return Payment{Outcome: Refused, Reason: err.Error()}
	}
	if !c.now().Before(invoice.ExpiresAt) {
		return Payment{Outcome: Refused, Reason: "the bolt11 has expired"}
	}
	r, err := c.exchange(ctx, methodPay, params{Invoice: invoice.Bolt11})
	switch {
	case errors.Is(err, ErrNotSent):
		return Payment{Outcome: Refused, Reason: err.Error()}
	case err != nil:
		return Payment{Outcome: Unknown, Reason: err.Error()}
	}

	preimage := preimageIn(r)
	switch {
	case proves(preimage, invoice.PaymentHash):
		return Payment{Outcome: Proven, Preimage: strings.ToLower(preimage)}
	case r.failed():
		cause := c.walletError(r)
		// A refusal that comes with a preimage contradicts itself.
		if slices.Contains(refusalCodes, r.Error.Code) && preimage == "" {
			return Payment{Outcome: Refused, Reason: cause.Error(), Code: cause.Code}
		}
		return Payment{Outcome: Unknown, Reason: cause.Error(), Code: cause.Code}
	case r.hasResult():
		return Payment{Outcome: Claimed, Reason: "the wallet reported success without a valid preimage"}
	}
	return Payment{Outcome: Unknown, Reason: errMalformedReply.Error()}
}

// preimageIn returns what a reply offers as the preimage.
func preimageIn(r reply) string {
	var result struct {
		Preimage string `json:"preimage"`
	}
	if json.Unmarshal(r.Result, &result) != nil {
		return ""
	}
	return result.Preimage
}

// proves reports whether a preimage is that of a payment hash. Both are in hex.
func proves(preimage, paymentHash string) bool {
	decoded, err := hex.DecodeString(preimage)
	digest := sha256.Sum256(decoded)
	return err == nil && len(decoded) == sha256.Size && strings.EqualFold(hex.EncodeToString(digest[:]), paymentHash)
}
