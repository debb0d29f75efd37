package billing

// declineNeedsHolder is Stripe's code for a payment that the cardholder must confirm.
const declineNeedsHolder = "authentication_required"

// Trouble says in our own words why the card's last payment failed, or "" if it did not.
// Stripe asks that suspected fraud, and a card reported lost or stolen, read as any other decline.
func (c Card) Trouble() string {
	if c.DeclinedAt == 0 {
		return ""
	}
	switch c.Decline {
	case declineNeedsHolder:
		return "your bank wants you to confirm the payment"
	case "insufficient_funds":
		return "it has insufficient funds"
	case "expired_card":
		return "it has expired"
	case "card_velocity_exceeded", "withdrawal_count_limit_exceeded":
		return "it has reached its limit"
	case "card_not_supported", "currency_not_supported", "transaction_not_allowed":
		return "it does not allow this kind of payment"
	case "incorrect_number", "invalid_number", "invalid_account", "incorrect_cvc", "invalid_cvc":
		return "its details are no longer valid"
	case "processing_error", "issuer_not_available", "try_again_later":
		return "your bank could not process the payment"
	}
	return "your bank declined the payment"
}
