package wallet

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"
)

const (
	// A page must fit into one encrypted event.
	historyPageSize = 25
	maxHistoryPages = 40
)

var errLongHistory = fmt.Errorf("%s: more than %d payments match", methodList, historyPageSize*maxHistoryPages)

// CheckHistory returns an error unless the connection may list the payments it has received.
// [Client.Lookup] needs that where a look-up [Lookup.IsTerse].
func (c *Client) CheckHistory(ctx context.Context) error {
	_, err := c.historyPage(ctx, params{From: c.now().Unix()})
	return err
}

func (c *Client) historyPage(ctx context.Context, p params) ([]transaction, error) {
	p.Type, p.Limit = incoming, historyPageSize
	result, err := call[struct {
		Transactions *[]transaction `json:"transactions"`
	}](ctx, c, methodList, p)
	if err != nil {
		return nil, err
	}
	if result.Transactions == nil {
		return nil, fmt.Errorf("%s: %w", methodList, errMalformedReply)
	}
	return *result.Transactions, nil
}

// listed sums what the history shows as received for an invoice between two times.
func (c *Client) listed(ctx context.Context, invoice transaction, from, until time.Time) (amountMsat int64, err error) {
	p := params{From: from.Add(-maxClockSkew).Unix(), Until: until.Add(maxClockSkew).Unix()}
	seen := map[transaction]bool{} // a payment that arrives meanwhile shifts the pages
	for range maxHistoryPages {
		page, err := c.historyPage(ctx, p)
		if err != nil {
			return 0, err
		}
		for _, tx := range page {
			if tx.pays(invoice) && !seen[tx] {
				seen[tx], amountMsat = true, amountMsat+int64(tx.AmountMsat)
			}
		}
		// A short page need not be the last: a wallet may have a smaller limit of its own.
		if len(page) == 0 {
			return amountMsat, nil
		}
		p.Offset += len(page)
	}
	return 0, errLongHistory
}

// pays reports whether an entry of the history is money for the invoice. Coinos lists payments
// under IDs of its own, so the bolt11 counts as well as the hash.
func (tx transaction) pays(invoice transaction) bool {
	same := strings.EqualFold(tx.PaymentHash, invoice.PaymentHash) || tx.Bolt11 != "" && strings.EqualFold(tx.Bolt11, invoice.Bolt11)
	arrived := strings.EqualFold(tx.State, settled) || tx.State == "" && tx.SettledAt > 0
	return same && arrived && strings.EqualFold(tx.Type, incoming) && tx.AmountMsat > 0
}

// passing reports whether a failure says nothing about what the wallet can do.
func passing(ctx context.Context, err error) bool {
	cause, answered := errors.AsType[*Error](err)
	return answered && cause.Code == "RATE_LIMITED" || errors.Is(err, ErrNotSent) || ctx.Err() != nil
}
