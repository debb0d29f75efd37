package commands

import (
	"errors"
	"net/mail"
	"strings"

	"github.com/purser-billing/purser/billing"
)

const maxEmailBytes = 254

// SetEmail checks an address as a person gave it. An empty one removes the tenant's.
func SetEmail(text string) (billing.SetEmail, error) {
	text = strings.TrimSpace(text)
	if address, err := mail.ParseAddress(text); text != "" && (err != nil || address.Address != text || len(text) > maxEmailBytes) {
		return billing.SetEmail{}, errors.New("email must be a plain email address")
	}
	return billing.SetEmail{Email: text}, nil
}
