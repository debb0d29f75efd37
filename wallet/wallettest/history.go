package wallettest

import (
	"cmp"
	"slices"
	"strings"
	"time"
)

// This file is what a wallet says of its invoices. All of it runs under network.mu.

const (
	coinosInvoiceLife = 7 * 24 * time.Hour
	channelFeePercent = 2
	defaultPageSize   = 10
)

type transaction struct {
	Type        string       `json:"type"`
	State       InvoiceState `json:"state,omitempty"`
	Invoice     string       `json:"invoice"`
	Description string       `json:"description"`
	Preimage    string       `json:"preimage"`
	PaymentHash string       `json:"payment_hash"`
	AmountMsat  int64        `json:"amount,omitempty"`
	FeesMsat    int64        `json:"fees_paid"`
	CreatedAt   int64        `json:"created_at"`
	ExpiresAt   int64        `json:"expires_at"`
	SettledAt   *int64       `json:"settled_at"`
}

func (w *Wallet) lookup(r request, now time.Time) []byte {
	i := cmp.Or(w.network.byHash[r.Params.PaymentHash], w.network.byBolt11[strings.ToLower(r.Params.Invoice)])
	switch {
	case i != nil && i.Wallet == w.id:
		return success(methodLookup, w.lookUpOwn(i, now))
	case i != nil && slices.ContainsFunc(w.network.payments, func(p Payment) bool { return p.Payer == w.id && p.PaymentHash == i.PaymentHash }):
		tx := w.describe(i, now)
		tx.Type = "outgoing"
		return success(methodLookup, tx)
	case w.has(LNbitsLookups):
		return failure(methodLookup, "INTERNAL", "Payment not found")
	}
	return failure(methodLookup, "NOT_FOUND", "no such transaction")
}

func (w *Wallet) lookUpOwn(i *invoice, now time.Time) transaction {
	tx := w.describe(i, now)
	if w.has(NotIsolated) && i.paidInside {
		tx.Type = "outgoing"
	}
	if w.has(CoinosRecords) { // it asks its node, which knows nothing of payments between accounts
		tx.CreatedAt, tx.Preimage = i.ExpiresAt.Add(-coinosInvoiceLife).Unix(), i.preimage
		if i.paidInside || i.SettledAt.IsZero() {
			tx.AmountMsat = 0
		}
	}
	return tx
}

func (w *Wallet) describe(i *invoice, now time.Time) transaction {
	tx := transaction{
		Type: "incoming", State: i.stateAt(now), Invoice: i.Bolt11, Description: i.Description, PaymentHash: i.PaymentHash,
		AmountMsat: cmp.Or(i.receivedMsat, i.AmountMsat), CreatedAt: i.CreatedAt.Unix(), ExpiresAt: i.ExpiresAt.Unix(),
	}
	switch {
	case tx.State == Settled && w.has(DatedAtCreation):
		tx.Preimage, tx.SettledAt = i.preimage, new(i.CreatedAt.Unix())
	case tx.State == Settled:
		tx.Preimage, tx.SettledAt = i.preimage, new(i.SettledAt.Unix())
	case tx.State == Expired && (w.has(NeverExpired) || w.awaitsJob(i, now)):
		tx.State = Pending
	case tx.State == Expired && w.has(LNbitsLookups):
		tx.SettledAt = new(i.CreatedAt.Unix())
	}
	if w.has(ChannelFee) && !i.SettledAt.IsZero() && !i.paidInside {
		tx.AmountMsat -= tx.AmountMsat * channelFeePercent / 100
	}
	if w.has(LNbitsLookups) {
		tx.State, tx.Preimage = "", i.preimage
	}
	return tx
}

// list gives the payments received, newest first.
func (w *Wallet) list(r request, now time.Time) []byte {
	if w.has(NoHistory) {
		return failure(methodList, "RESTRICTED", "this connection may not read the history")
	}
	p, page := r.Params, []transaction{}
	for _, payment := range slices.Backward(w.network.payments) {
		if payment.Payee != w.id || p.Type == "outgoing" {
			continue
		}
		tx := w.describe(w.network.byHash[payment.PaymentHash], now)
		if w.has(CoinosRecords) { // it lists payments rather than invoices, under IDs of its own
			tx.CreatedAt, tx.AmountMsat, tx.PaymentHash = payment.At.Unix(), payment.AmountMsat, "payment-"+tx.PaymentHash[:8]
		}
		if tx.CreatedAt >= p.From && (p.Until == 0 || tx.CreatedAt <= p.Until) {
			page = append(page, tx)
		}
	}
	page = page[min(max(p.Offset, 0), len(page)):]
	return success(methodList, struct {
		Transactions []transaction `json:"transactions"`
	}{page[:min(cmp.Or(max(p.Limit, 0), defaultPageSize), len(page))]})
}
