package outbound_test

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/nbd-wtf/go-nostr"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
)

const (
	unreachable = "purser.tenant.unreachable"
	notReached  = "did not reach you"
)

type email struct{ To, Subject, Text string }

func emailsOf(p *pursertest.Purser, tenant *pursertest.Tenant) []email {
	return pursertest.Data[[]email](p.Admin().Get("/sandbox/emails?tenant=" + string(tenant.ID)))
}

func wantEmails(t *testing.T, p *pursertest.Purser, tenant *pursertest.Tenant, want ...string) {
	t.Helper()
	var got []string
	for _, e := range emailsOf(p, tenant) {
		got = append(got, e.To+": "+e.Subject)
	}
	pursertest.Same(t, "emails", got, want)
}

func withEmail(tenant *pursertest.Tenant, address string) *pursertest.Tenant {
	tenant.Register().Put(tenant.Path, map[string]string{"email": address}).OK()
	return tenant
}

func pageOf(tenant *pursertest.Tenant) string {
	return pursertest.Data[struct{ URL string }](tenant.Get(tenant.Path + "/link")).URL
}

func saveAddress(p *pursertest.Purser, page, address string) pursertest.Response {
	return p.Nobody().WithHeader("Content-Type", "application/x-www-form-urlencoded").Post(page+"/email", "email="+url.QueryEscape(address))
}

func TestNotices(t *testing.T) {
	shared := start(t, nil)

	t.Run("say what is owed, for what and by when, by DM and by email", func(t *testing.T) {
		p := shared.With(t)
		ada := withEmail(p.NewTenant("Ada"), "ada@example.com")
		ada.ConnectWallet(10)
		id := owe(p, ada)
		invoice := ada.State().Tenant.Invoice(billing.InvoiceID(id))
		text := fmt.Sprintf("Payment of $5.00 for your relay hosting is due. Invoice %s is for 1 × Basic. "+
			"Your wallet did not pay: its balance is too low. Please pay by %s, or your paid relays will be suspended. Pay here:",
			invoice.Number, invoice.FinalizedAt.Add(7*pursertest.Day))
		ada.WantDMs(text + " " + p.URL + "/pay/")
		wantEmails(t, p, ada, "ada@example.com: Payment for your relay hosting is due")
		paragraphs := strings.Split(emailsOf(p, ada)[0].Text, "\n\n")
		pursertest.Same(t, "the email's text", paragraphs[0], text)
		if page := p.Nobody().Get(paragraphs[1]).OK().Body; !strings.Contains(page, "$5.00") || strings.Contains(page, notReached) {
			t.Errorf("the email's link leads to:\n%s", page)
		}
		for _, event := range p.Events() {
			if strings.Contains(string(event.Data), "/pay/") {
				t.Errorf("the log holds a link: %s", event.Data)
			}
		}
	})

	t.Run("fall back to NIP-04, and mail no placeholder", func(t *testing.T) {
		p := shared.With(t)
		bo := newLegacyTenant(p)
		owe(p, bo)
		bo.WantDMs("is due")
		pursertest.Same(t, "NIP-04 DMs", len(p.Relay.Events(nostr.Filter{Kinds: []int{nostr.KindEncryptedDirectMessage}})), 1)
		wantEmails(t, p, bo)
		bo.WantAttention()
	})

	t.Run("retry the email alone, as it was written", func(t *testing.T) {
		p := shared.With(t)
		p.Sandbox.Mail.Refuse("cy@example.com", 451)
		cy := withEmail(p.NewTenant("Cy"), "cy@example.com")
		owe(p, cy)
		written := p.Now()
		p.Advance(5 * time.Minute)
		cy.WantDMs("is due")
		wantEmails(t, p, cy)

		p.Sandbox.Mail.Refuse("cy@example.com", 0)
		p.Advance(time.Hour)
		cy.WantDMs("is due")
		wantEmails(t, p, cy, "cy@example.com: Payment for your relay hosting is due")
		if date := pursertest.Must(p.Sandbox.Emails(cy.ID)[0].Header.Date())(t); date.After(written) {
			t.Errorf("the retry is dated %s, after the first try", date)
		}
	})

	t.Run("go to one address, while the DM is retried", func(t *testing.T) {
		p := shared.With(t)
		p.Relay.SetBlocked(nostr.KindGiftWrap, true)
		defer p.Relay.SetBlocked(nostr.KindGiftWrap, false)
		eve := withEmail(p.NewTenant("Eve"), "eve@example.com")
		owe(p, eve)
		withEmail(eve, "other@example.com")
		p.Advance(4 * time.Hour)
		eve.WantDMs()
		wantEmails(t, p, eve, "eve@example.com: Payment for your relay hosting is due")
		eve.WantAttention()
		pursertest.Same(t, "waiting", eve.State().Tenant.Notices, nil)
	})

	t.Run("need no attention if the DM alone arrives", func(t *testing.T) {
		p := shared.With(t)
		p.Sandbox.Mail.Refuse("gone@example.com", 550)
		di := withEmail(p.NewTenant("Di"), "gone@example.com")
		owe(p, di)
		di.WantDMs("is due")
		di.WantAttention()
		pursertest.Same(t, "waiting", di.State().Tenant.Notices, nil)
	})
}

func TestATenantOutOfReach(t *testing.T) {
	shared := start(t, map[string]string{"ROBOT_NIP04": "off"})

	t.Run("is reported, told on its page, and mailed once it gives an address", func(t *testing.T) {
		p := shared.With(t)
		bo := newLegacyTenant(p)
		invoice := owe(p, bo)
		bo.WantDMs()
		bo.WantAttention(billing.AttentionUnreachable)
		told := bo.Outbound(unreachable)
		if len(told) != 1 || string(told[0].Invoice) != invoice || told[0].Amount != 500 || told[0].Reason != "due" {
			t.Errorf("outbound events: %+v", told)
		}
		page := pageOf(bo)
		if body := p.Nobody().Get(page).OK().Body; !strings.Contains(body, notReached) || !strings.Contains(body, `/email"`) {
			t.Errorf("the page does not say so, or takes no address:\n%s", body)
		}

		for _, bad := range []string{"bo", "bo@example.com\r\nBcc: cy@example.com", "Bo <bo@example.com>", strings.Repeat("b", 250) + "@example.com"} {
			saveAddress(p, page, bad).Want(http.StatusUnprocessableEntity, "")
		}
		p.Sandbox.Mail.Refuse("typo@example.com", 550)
		saveAddress(p, page, "typo@example.com").Want(http.StatusSeeOther, "")
		p.Settle()
		bo.WantAttention(billing.AttentionUnreachable)

		saveAddress(p, page, " bo@example.com ").Want(http.StatusSeeOther, "")
		p.Settle()
		wantEmails(t, p, bo, "bo@example.com: Payment for your relay hosting is due")
		bo.WantAttention()
		if strings.Contains(p.Nobody().Get(page).OK().Body, notReached) {
			t.Error("the page still says so")
		}

		t.Log("an email that arrives is enough")
		reported := len(bo.Outbound(unreachable))
		suspend(t, p, invoice)
		wantEmails(t, p, bo, "bo@example.com: Payment for your relay hosting is due", "bo@example.com: Your paid relays are suspended")
		bo.WantAttention()
		pursertest.Same(t, "reports", len(bo.Outbound(unreachable)), reported)
	})

	t.Run("is suspended like any other, and needs no attention once it has paid", func(t *testing.T) {
		p := shared.With(t)
		cy := newLegacyTenant(p)
		invoice := owe(p, cy)
		suspend(t, p, invoice)
		cy.WantRelays("r1 delinquent")
		cy.WantAttention(billing.AttentionUnreachable)

		p.Pay(cy.Bolt11(invoice))
		p.Settle()
		cy.WantAttention()
		pursertest.Same(t, "reports, of the debt and of the suspension", len(cy.Outbound(unreachable)), 2)
	})
}
