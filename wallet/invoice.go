package wallet

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"
	"unicode/utf8"
)

const (
	msatPerSat          = 1000
	maxDescriptionBytes = 639 // what a bolt11 field holds
	maxClockSkew        = time.Minute
)

// ErrExpiryIgnored means that a wallet gives its bolt11s a life of its own choosing.
var ErrExpiryIgnored = errors.New("the wallet ignores the expiry asked for")

// MakeInvoice has the wallet issue a bolt11. The amount must be whole sats, as some wallets
// refuse or round anything else. The description is cut to 639 bytes.
//
// Wallets echo what was asked whatever they did, so the result is read from the bolt11
// itself. It is an error unless the amount is exact, the hash is the one the wallet
// reported, and it expires within a minute of the time asked for. One that was to last only
// seconds may thus have expired by the time it arrives.
func (c *Client) MakeInvoice(ctx context.Context, amountMsat int64, description string, expiry time.Duration) (Invoice, error) {
	if amountMsat <= 0 || amountMsat%msatPerSat != 0 {
		return Invoice{}, fmt.Errorf("%s: %d msat is not a positive number of whole sats", methodMake, amountMsat)
	}
	if expiry < time.Second {
		return Invoice{}, fmt.Errorf("%s: an expiry of %s is under a second", methodMake, expiry)
	}
	askedAt := c.now()
	result, err := call[struct {
		Invoice     string `json:"invoice"`
		PaymentHash string `json:"payment_hash"`
	}](ctx, c, methodMake, params{
		AmountMsat:    amountMsat,
		Description:   cutBytes(description, maxDescriptionBytes),
		ExpirySeconds: int64(expiry / time.Second),
	})
	if err != nil {
		return Invoice{}, err
	}

	invoice, err := decodeInvoice(result.Invoice)
	switch now := c.now(); {
	case err != nil:
	case invoice.AmountMsat != amountMsat:
		err = fmt.Errorf("asked for %d msat, but the bolt11 is for %d", amountMsat, invoice.AmountMsat)
	case result.PaymentHash != "" && !strings.EqualFold(result.PaymentHash, invoice.PaymentHash):
		err = fmt.Errorf("the bolt11's payment hash %s is not the one the wallet reported", invoice.PaymentHash)
	case (invoice.ExpiresAt.Sub(invoice.CreatedAt) - expiry).Abs() > maxClockSkew:
		err = fmt.Errorf("%w: asked for one in %s, but the bolt11's is in %s", ErrExpiryIgnored, expiry, invoice.ExpiresAt.Sub(invoice.CreatedAt))
	case invoice.ExpiresAt.Before(askedAt.Add(expiry - maxClockSkew)),
		invoice.ExpiresAt.After(now.Add(expiry + maxClockSkew)):
		err = fmt.Errorf("asked for an expiry in %s, but the bolt11's is in %s: the wallet's clock or ours is wrong",
			expiry, invoice.ExpiresAt.Sub(now).Round(time.Second))
	}
	if err != nil {
		return Invoice{}, fmt.Errorf("%s: %w", methodMake, err)
	}
	return invoice, nil
}

func cutBytes(s string, limit int) string {
	s = strings.ToValidUTF8(s, "")
	for s = s[:min(len(s), limit)]; !utf8.ValidString(s); {
		s = s[:len(s)-1]
	}
	return s
}
