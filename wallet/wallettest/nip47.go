package wallettest

import (
	"cmp"
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"time"
)

// This file answers NIP-47 requests in plain JSON, whatever carried them.
// All of it runs under network.mu.

const (
	methodInfo    = "get_info"
	methodBalance = "get_balance"
	methodMake    = "make_invoice"
	methodLookup  = "lookup_invoice"
	methodList    = "list_transactions"
	methodPay     = "pay_invoice"

	paymentReceived = "payment_received"

	defaultExpiry    = 24 * time.Hour
	maxExpirySeconds = 365 * 24 * 60 * 60
)

var methods = []string{methodInfo, methodBalance, methodMake, methodLookup, methodList, methodPay}

type request struct {
	Method string `json:"method"`
	Params struct {
		AmountMsat    int64  `json:"amount"`
		Description   string `json:"description"`
		ExpirySeconds int64  `json:"expiry"`
		Invoice       string `json:"invoice"`
		PaymentHash   string `json:"payment_hash"`
		Type          string `json:"type"`
		From          int64  `json:"from"`
		Until         int64  `json:"until"`
		Limit         int    `json:"limit"`
		Offset        int    `json:"offset"`
	} `json:"params"`
}

type replyError struct {
	Code    string `json:"code"`
	Message string `json:"message"`
}

type reply[Result any] struct {
	ResultType string      `json:"result_type"`
	Error      *replyError `json:"error"`
	Result     *Result     `json:"result"`
}

func success[Result any](method string, result Result) []byte {
	return must(json.Marshal(reply[Result]{ResultType: method, Result: &result}))
}

func failure(method, code, message string) []byte {
	return must(json.Marshal(reply[struct{}]{ResultType: method, Error: &replyError{code, message}}))
}

func paid(preimage string) []byte {
	return success(methodPay, struct {
		Preimage string `json:"preimage"`
	}{preimage})
}

// handle returns the reply to a request, or nil for silence. A late reply goes to replyLate.
func (w *Wallet) handle(body []byte, sign signer, now time.Time, replyLate func([]byte)) []byte {
	var r request
	err := json.Unmarshal(body, &r)
	w.requests[r.Method]++
	switch {
	case w.has(Silent), w.has(Down):
		return nil
	case w.has(Malformed):
		return w.garbage(r.Method)
	case err != nil:
		return failure(r.Method, "BAD_REQUEST", "the request is not valid")
	case w.has(Unauthorized):
		return failure(r.Method, "UNAUTHORIZED", "this key has no wallet connected")
	case w.has(RateLimited):
		return failure(r.Method, "RATE_LIMITED", "too many requests")
	case w.has(LookupFails) && r.Method == methodLookup:
		return failure(r.Method, "INTERNAL", "the node cannot be reached")
	}
	switch r.Method {
	case methodInfo:
		return w.info()
	case methodBalance:
		return success(methodBalance, struct {
			BalanceMsat int64 `json:"balance"`
		}{w.balanceMsat})
	case methodMake:
		return w.makeInvoice(r, sign, now)
	case methodLookup:
		return w.lookup(r, now)
	case methodList:
		return w.list(r, now)
	case methodPay:
		return w.pay(r.Params.Invoice, now, replyLate)
	}
	return failure(r.Method, "NOT_IMPLEMENTED", "unknown method")
}

func (w *Wallet) info() []byte {
	info := struct {
		Alias         string   `json:"alias"`
		Network       string   `json:"network"`
		Methods       []string `json:"methods"`
		Notifications []string `json:"notifications,omitempty"`
	}{Alias: w.id, Network: "regtest", Methods: slices.DeleteFunc(slices.Clone(methods), func(method string) bool {
		return method == methodPay && w.has(Restricted) || method == methodList && w.has(NoHistory)
	})}
	if !w.has(NoNotifications) {
		info.Notifications = []string{paymentReceived}
	}
	return success(methodInfo, info)
}

func (w *Wallet) makeInvoice(r request, sign signer, now time.Time) []byte {
	p := r.Params
	switch {
	case p.AmountMsat <= 0, p.ExpirySeconds < 0, p.ExpirySeconds > maxExpirySeconds, len(p.Description) > maxDescriptionBytes:
		return failure(methodMake, "BAD_REQUEST", "the amount, expiry or description is out of range")
	case w.has(WholeSats) && p.AmountMsat%msatPerSat != 0:
		return failure(methodMake, "INTERNAL", "the amount must be a whole number of satoshis")
	}
	amountMsat, expiry := p.AmountMsat, cmp.Or(time.Duration(p.ExpirySeconds)*time.Second, defaultExpiry)
	if w.has(WrongAmount) {
		amountMsat += msatPerSat
	}
	if w.has(IgnoresExpiry) {
		expiry = defaultExpiry
	}
	tx := w.describe(w.network.issue(w, amountMsat, p.Description, expiry, sign, now), now)
	tx.AmountMsat = p.AmountMsat
	if w.has(WrongHash) {
		tx.PaymentHash = w.network.randomHex()
	}
	return success(methodMake, tx)
}

func (w *Wallet) pay(bolt11 string, now time.Time, replyLate func([]byte)) []byte {
	n := w.network
	switch {
	case w.has(SilentOnPay):
		return nil
	case w.has(Restricted):
		return failure(methodPay, "RESTRICTED", "this connection may not send payments")
	case w.has(QuotaExceeded):
		return failure(methodPay, "QUOTA_EXCEEDED", "the connection's budget is spent")
	case w.has(ClaimsPaid):
		return paid(n.randomHex())
	case w.has(Internal):
		return failure(methodPay, "INTERNAL", "no route")
	case w.has(PaymentFailed):
		return failure(methodPay, "PAYMENT_FAILED", "no route")
	case w.has(Late):
		n.late = append(n.late, lateRequest{now.Add(n.opts.LateBy), func(now time.Time) { replyLate(w.spend(bolt11, now)) }})
		return nil
	}
	return w.spend(bolt11, now)
}

func (w *Wallet) spend(bolt11 string, now time.Time) []byte {
	i, err := w.network.transfer(payer{wallet: w}, bolt11, now)
	switch {
	case w.has(SilentAfterPay):
		return nil
	case errors.Is(err, errInsufficientBalance) && w.has(FailsWhenEmpty):
		return failure(methodPay, "PAYMENT_FAILED", err.Error())
	case errors.Is(err, errInsufficientBalance):
		return failure(methodPay, "INSUFFICIENT_BALANCE", err.Error())
	case err != nil: // Alby Hub has no code of its own for these
		return failure(methodPay, "INTERNAL", err.Error())
	case w.has(InternalAfterPay):
		return failure(methodPay, "INTERNAL", "the payment is still in flight")
	case w.has(PaymentFailedAfterPay):
		return failure(methodPay, "PAYMENT_FAILED", "timed out")
	case w.has(MalformedAfterPay):
		return w.garbage(methodPay)
	case w.has(BadPreimage):
		return paid(strings.Repeat("0", 64))
	case w.has(EmptyPreimage):
		return paid("")
	}
	return paid(i.preimage)
}

func (w *Wallet) garbage(method string) []byte {
	typed := `{"result_type":"` + method + `"`
	choices := []string{
		"<html>Bad Gateway</html>", "null", "[]", "{}", "\xff\x00", strings.Repeat("[", 20_000),
		typed, typed + "}", typed + `,"result":null}`, typed + `,"result":"ok"}`, typed + `,"error":500}`,
		`{"result_type":"sign_message","result":{}}`,
	}
	return []byte(choices[w.network.random.Uint64()%uint64(len(choices))])
}

// announce tells the wallet's client, on every transport, that an invoice was paid.
func (w *Wallet) announce(i *invoice, now time.Time) {
	if w.has(NoNotifications) || w.has(Silent) || w.has(Down) {
		return
	}
	body := must(json.Marshal(struct {
		Type        string      `json:"notification_type"`
		Transaction transaction `json:"notification"`
	}{paymentReceived, w.describe(i, now)}))
	for _, l := range w.listeners {
		w.network.effects = append(w.network.effects, func() { l.notify(body) })
	}
	w.publishNotification(body, now)
}
