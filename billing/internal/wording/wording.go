// Package wording makes what comes from outside fit for a message to a tenant, where it
// would pass for the operator's own word.
package wording

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
)

// plainWord matches a word or an amount with the punctuation around it. It has no room
// for a host name, a scheme, an address, a Nostr key or a bolt11.
var plainWord = regexp.MustCompile(`^(/|[("“]?([\pL\pM\pN\p{Sc}×%&+'’_–—-]{1,24}|-?\p{Sc}?[\d,]{1,16}(\.\d{1,3})?)[)"”]?[.,:;]?)$`)

// WithoutLinks makes text from outside, such as an invoice line that names a relay, one
// short line that no client shows as a link. A word that is not plain becomes an ellipsis.
func WithoutLinks(text string) string {
	const mostBytes = 160
	var words []string
	size := 0
	for word := range strings.FieldsSeq(text) {
		if size += len(word) + 1; size > mostBytes || !plainWord.MatchString(word) {
			word = "…"
		}
		words = append(words, word)
	}
	return strings.Join(slices.CompactFunc(words, func(a, b string) bool { return a == "…" && b == a }), " ")
}

// walletReasons are Purser's words for NIP-47's error codes.
var walletReasons = map[string]string{
	"INSUFFICIENT_BALANCE": "its balance is too low",
	"QUOTA_EXCEEDED":       "the connection's budget is used up",
	"RATE_LIMITED":         "it was too busy",
	"RESTRICTED":           "the connection is not allowed to pay",
	"NOT_IMPLEMENTED":      "the connection is not allowed to pay",
	"UNAUTHORIZED":         "it no longer accepts the connection",
	"EXPIRED":              "the connection has expired",
	"PAYMENT_FAILED":       "the payment failed, perhaps for want of funds or of a route",
}

// WalletFailure says why a wallet did not pay, given "CODE: message". It never quotes the wallet.
func WalletFailure(failure string) string {
	code, _, _ := strings.Cut(failure, ":")
	return cmp.Or(walletReasons[code], "it could not be reached, or did not complete the payment")
}

// CardDecline says why a bank declined a card. Suspected fraud, and a card reported
// lost or stolen, must never be named as the reason.
func CardDecline(code string) string {
	switch code {
	case "authentication_required":
		return "your bank wants you to confirm the payment"
	case "insufficient_funds":
		return "it has insufficient funds"
	case "expired_card":
		return "it has expired"
	case "card_velocity_exceeded", "withdrawal_count_limit_exceeded":
		return "it has reached its limit"
	case "card_not_supported", "currency_not_supported", "transaction_not_allowed":
		return "it does not allow this kind of payment"
	case "invalid_number", "invalid_account", "incorrect_cvc", "invalid_cvc":
		return "its details are no longer valid"
	case "processing_error", "issuer_not_available", "try_again_later":
		return "your bank could not process the payment"
	}
	return "your bank declined the payment"
}
