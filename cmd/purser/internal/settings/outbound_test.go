package settings_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/purser-billing/purser/cmd/purser/internal/settings"
)

func TestMailWebhooksAndAccessAreChecked(t *testing.T) {
	const key = "whsec_aHVudGVyMmh1bnRlcjJodW50ZXIy"
	for _, c := range []struct {
		values settings.Values
		faulty string
	}{
		{settings.Values{SMTPURL: "smtp://ops:hunter2@mail.example.com", MailFrom: "Relays <billing@example.com>"}, ""},
		{settings.Values{SMTPURL: "smtp://ops:hunter2@mail.example.com"}, "MAIL_FROM"},
		{settings.Values{SMTPURL: "ops:hunter2@mail.example.com", MailFrom: "billing@example.com"}, "SMTP_URL"},
		{settings.Values{WebhookURL: "https://example.com/hook?token=hunter2", WebhookSecret: key + ", " + key}, ""},
		{settings.Values{WebhookURL: "example.com/hunter2", WebhookSecret: key}, "PURSER_WEBHOOK_URL"},
		{settings.Values{WebhookURL: "https://example.com"}, "PURSER_WEBHOOK_SECRET"},
		{settings.Values{WebhookURL: "https://example.com", WebhookSecret: "whsec_hunter2="}, "PURSER_WEBHOOK_SECRET"},
		{settings.Values{RelayToken: "hunter2", AdminToken: "hunter2"}, "PURSER_RELAY_TOKEN"},
		{settings.Values{TrustedProxies: "127.0.0.1, ::1,10.0.0.0/8"}, ""},
		{settings.Values{TrustedProxies: "127.0.0.1,caddy"}, "PURSER_TRUSTED_PROXIES"},
	} {
		_, err := settings.Load(c.values, settings.Outbound|settings.Listener, settings.Kept{})
		problems, _ := errors.AsType[settings.Problems](err)
		var faulty []string
		for _, problem := range problems {
			faulty = append(faulty, problem.Setting)
		}
		if strings.Join(faulty, " ") != c.faulty || strings.Contains(problems.Error(), "hunter2") {
			t.Errorf("want a fault in %q, got %v", c.faulty, err)
		}
	}
}
