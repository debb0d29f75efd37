package app

import "github.com/purser-billing/purser/billing/mail"

// Mail returns what sends email, or nil without SMTP_URL.
func (a *App) Mail() (*mail.Sender, error) {
	if a.Settings.Mail == nil {
		return nil, nil
	}
	return mail.New(*a.Settings.Mail)
}
