package web

import (
	"crypto/rand"
	"errors"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/internal/commands"
	"github.com/purser-billing/purser/billing/internal/link"
	"github.com/purser-billing/purser/wallet"
)

const (
	returnCookie = "purser_return"
	// returnLife outlasts a Checkout session.
	returnLife = time.Hour
)

// tenantVisit is a request by the holder of a tenant's link.
type tenantVisit struct {
	*visit
	billing.State
	token string
}

func (v *tenantVisit) home() string { return "/pay/" + v.token }

func (v *tenantVisit) order(command billing.Command) commands.Order {
	return commands.Order{Tenant: v.Tenant.ID, Author: string(v.Tenant.ID), Command: command}
}

// forTenant admits the holder of a link. Its forms need no CSRF token: the
// credential is in their URL, and no browser adds it by itself.
func (s *site) forTenant(handle func(*tenantVisit)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		token := r.PathValue("token")
		tenant, ok := s.holderOf(w, token)
		if !ok || !s.readForm(w, r) {
			return
		}
		snapshot, err := s.Store.Load(r.Context(), tenant, 0)
		v := &tenantVisit{visit: newVisit(w, r), State: snapshot.State, token: token}
		switch {
		case err != nil:
			s.unavailable(w, r, err)
		case v.Tenant == nil:
			s.tell(w, http.StatusNotFound, "There is no such account", "If it is new, try again in a minute.")
		case r.Method == http.MethodPost && !s.changes.allow(string(tenant), time.Now()):
			s.finish(v, reject(billing.CodeBusy, "that was too many changes at once; please wait a minute"), "")
		default:
			handle(v)
		}
	}
}

func (s *site) holderOf(w http.ResponseWriter, token string) (billing.TenantID, bool) {
	tenant, err := s.links.Verify(token, s.Now())
	if errors.Is(err, link.ErrExpired) {
		s.tell(w, http.StatusGone, "This link has expired",
			"Billing links work for a limited time, to keep your account safe. Use the one in your latest message, or ask your relay host for a new one.")
	} else if err != nil {
		s.tell(w, http.StatusForbidden, "This link does not work",
			"It may have been cut short when it was copied. Open it straight from the message, or ask your relay host for a new one.")
	}
	return billing.TenantID(tenant), err == nil
}

func (s *site) submit(v *tenantVisit, command billing.Command) (billing.Receipt, error) {
	return s.submitter.Submit(v.r.Context(), v.order(command))
}

func (s *site) finish(v *tenantVisit, err error, notice string) {
	s.conclude(v.visit, err, v.home(), notice, func() { s.showBilling(v) })
}

func (s *site) carryOut(v *tenantVisit, command billing.Command, notice string) {
	_, err := s.submit(v, command)
	s.finish(v, err, notice)
}

// requestBolt11 is a POST, so that fetching the link for a preview holds off no card.
func (s *site) requestBolt11(v *tenantVisit) {
	var err error
	switch invoice := v.Tenant.Invoice(billing.InvoiceID(v.r.PathValue("invoice"))); {
	case invoice == nil:
		err = reject(billing.CodeNotFound, "you have no such invoice")
	case invoice.Owing() && invoice.ShownBolt11(s.now()) == nil:
		_, err = s.submit(v, billing.RequestBolt11{Invoice: invoice.ID})
	}
	if r, _ := errors.AsType[billing.RejectedError](err); r.Code == billing.CodeInvoiceNotOpen || r.Code == billing.CodePaymentPending {
		err = nil // the page itself says how the invoice stands
	}
	s.finish(v, err, "")
}

func (s *site) connectWallet(v *tenantVisit) {
	var err error
	switch nwcURL := v.field("nwc_url"); {
	case !s.Policy.Lightning:
		err = reject(billing.CodeConflict, "Lightning payments are turned off")
	case nwcURL == "":
		err = reject(billing.CodeInvalid, "paste the connection URL that your wallet gives you")
	default:
		wallets := commands.Wallets{Submitter: s.submitter, Vault: s.Vault, Options: wallet.Options{AllowPrivateRelays: s.AllowPrivateRelays}}
		err = wallets.Connect(v.r.Context(), v.order(nil), nwcURL)
	}
	if errors.Is(err, commands.ErrBadWallet) {
		err = reject(billing.CodeInvalid, "%v", err)
	}
	s.finish(v, err, "wallet-connected")
}

func (s *site) removeWallet(v *tenantVisit) { s.carryOut(v, billing.SetWallet{}, "wallet-removed") }

func (s *site) changeCard(change billing.CardChange) func(*tenantVisit) {
	return func(v *tenantVisit) {
		card := v.Tenant.Card(billing.CardID(v.r.PathValue("card")))
		if card == nil {
			s.finish(v, reject(billing.CodeNotFound, "you have no such card"), "")
			return
		}
		s.carryOut(v, billing.RequestCardChange{Card: card.ID, Change: change}, "card-"+string(change))
	}
}

func (s *site) setSeats(v *tenantVisit) {
	total, err := strconv.ParseInt(v.field("total"), 10, 64)
	if err != nil {
		s.finish(v, reject(billing.CodeInvalid, "seats must be a whole number"), "")
		return
	}
	s.carryOut(v, billing.SetSeats{Total: &total}, "seats")
}

func (s *site) cancel(v *tenantVisit) {
	s.carryOut(v, billing.EndSubscription{AtPeriodEnd: true}, "canceled")
}

func (s *site) resume(v *tenantVisit) { s.carryOut(v, billing.ResumeSubscription{}, "resumed") }

// addCard sends the tenant to Stripe's Checkout. The return URL goes to Stripe and
// into the log, so it names only a cookie, and the cookie holds the link.
func (s *site) addCard(v *tenantVisit) {
	back := "/pay/return/" + rand.Text()
	receipt, err := s.submit(v, billing.RequestCheckout{CheckoutOptions: billing.CheckoutOptions{
		Mode: billing.CheckoutSetup, SuccessURL: s.PublicURL + back + "?added", CancelURL: s.PublicURL + back,
	}})
	if err == nil {
		s.setCookie(v.w, returnCookie, v.token, back, returnLife)
	}
	s.sendToStripe(v, receipt, err, "You enter your card on Stripe's page, and then come back here.")
}

// confirmPayment sends the tenant to where its bank can ask it to confirm a card payment.
func (s *site) confirmPayment(v *tenantVisit) {
	receipt, err := s.submit(v, billing.RequestInvoicePage{Invoice: billing.InvoiceID(v.r.PathValue("invoice"))})
	s.sendToStripe(v, receipt, err, "You confirm the payment on Stripe's page. Your billing page shows it a moment later.")
}

// sendToStripe follows a command whose receipt has the address of one of Stripe's pages.
func (s *site) sendToStripe(v *tenantVisit, receipt billing.Receipt, err error, text string) {
	var page string
	if errors.Is(err, commands.ErrNotDone) {
		err = reject(billing.CodeUnavailable, "Stripe is slow to answer; please try again shortly")
	} else if err == nil {
		page, err = s.Vault.Open(string(v.Tenant.ID), receipt.SealedURL)
	}
	if err != nil {
		s.finish(v, err, "")
		return
	}
	// A redirect would count as the form's action, and the policy would have to name
	// the page's host, which an operator can change at Stripe. A refresh does not.
	v.w.Header().Set("Refresh", "0; url="+page)
	s.render(v.w, http.StatusOK, messageView{frame: frame{Title: "On to Stripe"}, Text: text, Link: page, Call: "Continue to Stripe"})
}

func (s *site) returnFromStripe(w http.ResponseWriter, r *http.Request) {
	token := cookieValue(r, returnCookie)
	if token == "" {
		s.tell(w, http.StatusOK, "You can close this page", "To see your billing page again, open the link that you came with.")
		return
	}
	if _, ok := s.holderOf(w, token); !ok {
		return
	}
	home := "/pay/" + token
	if r.URL.Query().Has("added") {
		home += "?done=card-added"
	}
	s.setCookie(w, returnCookie, "", "/pay/return/"+url.PathEscape(r.PathValue("trip")), -time.Second)
	s.redirect(w, r, home)
}
