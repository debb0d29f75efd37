package settings

import (
	"encoding/base64"
	"fmt"
	"net/url"
	"strings"

	"github.com/purser-billing/purser/billing/mail"
)

const minWebhookKeyBytes = 16

func (l *loader) mail() {
	if l.SMTPURL == "" || !l.require(l.MailFrom != "", "MAIL_FROM", "is not set, and SMTP_URL needs it") {
		return
	}
	config := mail.Config{URL: l.SMTPURL, From: l.MailFrom}
	if _, err := mail.New(config); l.require(err == nil, "SMTP_URL", fmt.Sprintf("and MAIL_FROM cannot send mail: %v", err)) {
		l.to.Mail = &config
	}
}

func (l *loader) outboundWebhook() {
	if l.WebhookURL == "" {
		return
	}
	u, err := url.Parse(l.WebhookURL)
	if l.require(err == nil && (u.Scheme == "http" || u.Scheme == "https") && u.Hostname() != "", "PURSER_WEBHOOK_URL", "must be an http or https URL") {
		l.to.Webhook.URL = l.WebhookURL
	}
	const form = "whsec_ and at least 16 bytes in base64, as from: echo whsec_$(openssl rand -base64 32)"
	secrets := list(l.WebhookSecret)
	l.require(len(secrets) > 0, "PURSER_WEBHOOK_SECRET", "is not set, and PURSER_WEBHOOK_URL needs it: "+form)
	for _, secret := range secrets {
		key, err := base64.StdEncoding.DecodeString(strings.TrimPrefix(secret, "whsec_"))
		if !l.require(err == nil && len(key) >= minWebhookKeyBytes, "PURSER_WEBHOOK_SECRET", "must be "+form) {
			return
		}
		l.to.Webhook.Keys = append(l.to.Webhook.Keys, key)
	}
}
