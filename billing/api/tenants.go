package api

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/internal/commands"
)

type identityView struct {
	Pubkey  *billing.TenantID `json:"pubkey" doc:"Null for the admin token"`
	IsAdmin bool              `json:"is_admin"`
}

func getIdentity(_ context.Context, c *call, _ *none) (identityView, error) {
	return identityView{Pubkey: orNull(c.caller.pubkey), IsAdmin: c.caller.admin}, nil
}

type tenantView struct {
	Pubkey               billing.TenantID            `json:"pubkey"`
	CreatedAt            billing.Time                `json:"created_at"`
	Email                *string                     `json:"email"`
	DiscountType         *string                     `json:"discount_type"`
	StripeCustomerID     *billing.CustomerID         `json:"stripe_customer_id" doc:"Null until the customer is first needed"`
	StripeSubscriptionID *billing.SubscriptionID     `json:"stripe_subscription_id"`
	SubscriptionStatus   *billing.SubscriptionStatus `json:"subscription_status" doc:"Stripe's status"`
	NWCIsSet             bool                        `json:"nwc_is_set"`
	NWCError             *string                     `json:"nwc_error" doc:"Why the last payment from the wallet failed"`
	PastDueAt            *billing.Time               `json:"past_due_at"`
	GraceUntil           *billing.Time               `json:"grace_until" doc:"Grace that the operator gave"`
	Suspended            bool                        `json:"suspended"`
	Comped               bool                        `json:"comped" doc:"It keeps its entitlements and is billed nothing"`
	SuspensionReason     *string                     `json:"suspension_reason" doc:"operator, unpaid or canceled"`
	TotalPaid            map[billing.Currency]int64  `json:"total_paid" doc:"By currency, before refunds"`
}

func (v tenantView) cursor() string { return string(v.Pubkey) }

func viewTenant(t *billing.Tenant) tenantView {
	sub := valueOr(t.Subscription, billing.Subscription{})
	return tenantView{
		Pubkey: t.ID, CreatedAt: t.CreatedAt, Email: orNull(t.Email.Value), DiscountType: orNull(t.DiscountType),
		StripeCustomerID: orNull(t.Customer.ID), StripeSubscriptionID: orNull(sub.ID), SubscriptionStatus: orNull(sub.Status),
		NWCIsSet: t.Wallet.Ref != "", NWCError: orNull(t.Wallet.Error),
		PastDueAt: orNull(t.PastDueAt), GraceUntil: orNull(t.GraceUntil),
		Comped: t.Comped, Suspended: t.Suspended(), SuspensionReason: orNull(t.Suspension.Reason()), TotalPaid: t.TotalPaid(),
	}
}

func getTenant(_ context.Context, c *call, _ *none) (tenantView, error) {
	return viewTenant(c.state.Tenant), nil
}

func (s *Server) listTenants(ctx context.Context, c *call, _ *none) (page[tenantView], error) {
	after, ok := commands.ParsePubkey(c.paging.after)
	if !ok && c.paging.after != "" {
		return page[tenantView]{}, fail(billing.CodeInvalid, "after %s", mustBePubkey)
	}
	tenants, err := s.config.Store.Tenants(ctx, after, c.paging.limit+1)
	return firstPage(views(tenants, viewTenant), c.paging), err
}

type newTenant struct {
	Pubkey    string  `json:"pubkey,omitempty" doc:"In hex or as an npub. The default is the caller's, and only an admin may give another"`
	ReturnURL *string `json:"return_url,omitempty" doc:"Accepted for Caravel's clients, and not used"`
}

func (s *Server) createTenant(ctx context.Context, c *call, in *withBody[*newTenant]) (tenantView, error) {
	if refusal := c.actFor(cmp.Or(valueOr(in.Body, newTenant{}).Pubkey, string(c.caller.pubkey))); refusal != nil {
		return tenantView{}, refusal
	}
	// Clients call this at every sign-in, which should not grow the log.
	snapshot, err := s.config.Store.Load(ctx, c.tenant, 0)
	if err != nil || snapshot.Tenant != nil {
		return answer(ctx, s, c, err, getTenant)
	}
	return carryOut(ctx, s, c, billing.Register{}, getTenant)
}

type tenantChange struct {
	NWCURL       *string `json:"nwc_url,omitempty" doc:"A Nostr Wallet Connect URL, which is never shown again. Empty disconnects the wallet"`
	Email        *string `json:"email,omitempty" maxLength:"254" doc:"Empty removes it"`
	DiscountType *string `json:"discount_type,omitempty" maxLength:"64" pattern:"^[^,\\x00-\\x1f]*$" patternDescription:"text with no comma" doc:"Admin only. Chooses the tenant's coupon. Empty removes it"`
	Comped       *bool   `json:"comped,omitempty" doc:"Admin only"`
}

// commands checks and converts all but the wallet.
func (change tenantChange) commands(by caller) (list []billing.Command, err error) {
	if change.Email != nil {
		command, err := commands.SetEmail(*change.Email)
		if err != nil {
			return nil, fail(billing.CodeInvalid, "%v", err)
		}
		list = append(list, command)
	}
	if change.DiscountType != nil {
		if !by.admin {
			return nil, adminOnly("set discount_type")
		}
		list = append(list, billing.SetDiscountType{DiscountType: strings.TrimSpace(*change.DiscountType)})
	}
	if change.Comped != nil {
		if !by.admin {
			return nil, adminOnly("set comped")
		}
		list = append(list, billing.SetComped{Comped: *change.Comped})
	}
	return list, nil
}

// updateTenant stores all its commands or none: only the first, the wallet, can be refused.
func (s *Server) updateTenant(ctx context.Context, c *call, in *withBody[tenantChange]) (tenantView, error) {
	list, err := in.Body.commands(c.caller)
	if err == nil && in.Body.NWCURL != nil {
		err = s.wallets.Connect(ctx, c.order(nil), *in.Body.NWCURL)
	}
	for _, command := range list {
		if err == nil || errors.Is(err, commands.ErrNotDone) {
			_, err = s.submitter.Submit(ctx, c.order(command))
		}
	}
	return answer(ctx, s, c, err, getTenant)
}

type relayView struct {
	ID                       billing.RelayID     `json:"id"`
	Plan                     *billing.PlanID     `json:"plan"`
	Status                   billing.RelayStatus `json:"status" enum:"active,inactive,delinquent"`
	StripeSubscriptionItemID *string             `json:"stripe_subscription_item_id" doc:"Null unless the relay is billed"`
	NextPlan                 *billing.PlanID     `json:"next_plan" doc:"The plan that it changes to at the end of the period"`
}

func (v relayView) cursor() string { return string(v.ID) }

func viewRelay(r billing.RelayView) relayView {
	return relayView{ID: r.ID, Plan: orNull(r.Plan), Status: r.Status, StripeSubscriptionItemID: orNull(r.Item), NextPlan: orNull(r.NextPlan)}
}

func listRelays(_ context.Context, c *call, _ *none) (page[relayView], error) {
	rest := slices.DeleteFunc(c.state.Relays(), func(r billing.RelayView) bool { return string(r.ID) <= c.paging.after })
	return firstPage(views(rest, viewRelay), c.paging), nil
}

type linkView struct {
	URL       string       `json:"url" doc:"Whoever has it can see and change the tenant's billing"`
	ExpiresAt billing.Time `json:"expires_at"`
}

func (s *Server) getLink(_ context.Context, c *call, _ *none) (linkView, error) {
	expires := s.now().Add(linkLife)
	url, err := s.links.URL(string(c.tenant), expires.UTC())
	return linkView{URL: url, ExpiresAt: expires}, err
}
