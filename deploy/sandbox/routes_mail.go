package sandbox

import (
	"context"
	"slices"
	"strings"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/mail/mailtest"
	"github.com/purser-billing/purser/billing/ops"
)

// Emails returns what the mail server took for a tenant, under any address, in order of arrival.
func (s *Sandbox) Emails(tenant billing.TenantID) []mailtest.Email {
	return slices.DeleteFunc(s.Mail.Emails(), func(email mailtest.Email) bool {
		return !strings.HasPrefix(email.Header.Get("Message-Id"), "<"+string(tenant))
	})
}

type emailView struct {
	To      string `json:"to"`
	Subject string `json:"subject"`
	Text    string `json:"text"`
}

func (s *Sandbox) getEmails(_ context.Context, c call[nothing]) ([]emailView, error) {
	tenant, err := ops.ParseTenant(c.URL.Query().Get("tenant"))
	if err != nil {
		return nil, refused(err)
	}
	views := []emailView{}
	for _, email := range s.Emails(tenant) {
		views = append(views, emailView{strings.Join(email.To, ", "), email.Subject, email.Text})
	}
	return views, nil
}
