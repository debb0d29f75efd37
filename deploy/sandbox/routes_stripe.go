package sandbox

import (
	"cmp"
	"context"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/purser-billing/purser/billing/ops"
	"github.com/purser-billing/purser/stripe/stripetest"
)

type cardRequest struct {
	Tenant string `json:"tenant"`
	outcomeRequest
}

type outcomeRequest struct {
	Outcome     stripetest.Outcome `json:"outcome"`
	DeclineCode string             `json:"decline_code,omitempty"`
}

func (r outcomeRequest) outcome() (stripetest.Outcome, error) {
	outcome := cmp.Or(r.Outcome, stripetest.Succeeds)
	if !slices.Contains(outcomes, outcome) {
		return "", invalid("outcome must be succeeds, declines, requires-action, challenged-on-session or processing")
	}
	if r.DeclineCode != "" && (outcome != stripetest.Declines || !declineCodePattern.MatchString(r.DeclineCode)) {
		return "", invalid("decline_code goes with the outcome declines, and is one of Stripe's, such as stolen_card")
	}
	return outcome, nil
}

var (
	outcomes = []stripetest.Outcome{
		stripetest.Succeeds, stripetest.Declines, stripetest.RequiresAction, stripetest.ChallengedOnSession, stripetest.Processing,
	}
	declineCodePattern = regexp.MustCompile(`^[a-z_]{1,64}$`)
)

func (s *Sandbox) postCard(ctx context.Context, c call[cardRequest]) (Card, error) {
	tenant, err := ops.ParseTenant(c.in.Tenant)
	if err != nil {
		return Card{}, refused(err)
	}
	outcome, err := c.in.outcome()
	if err != nil {
		return Card{}, err
	}
	card, err := s.AddCard(ctx, tenant, outcome)
	if err == nil && c.in.DeclineCode != "" {
		err = s.Stripe.DeclineCard(card.ID, c.in.DeclineCode)
	}
	return card, err
}

func (s *Sandbox) putCard(_ context.Context, c call[outcomeRequest]) (outcomeRequest, error) {
	outcome, err := c.in.outcome()
	if err != nil {
		return c.in, err
	}
	if c.in.Outcome = outcome; outcome == stripetest.Declines {
		err = s.Stripe.DeclineCard(c.PathValue("id"), c.in.DeclineCode)
	} else {
		err = s.Stripe.SetCardOutcome(c.PathValue("id"), outcome)
	}
	if err != nil {
		return c.in, notFound("there is no such card")
	}
	return c.in, nil
}

type disputeRequest struct {
	Invoice string                   `json:"invoice"`
	Status  stripetest.DisputeStatus `json:"status"`
}

type disputeView struct {
	ID string `json:"id"`
	disputeRequest
}

func (s *Sandbox) postDispute(_ context.Context, c call[disputeRequest]) (disputeView, error) {
	c.in.Status = cmp.Or(c.in.Status, stripetest.NeedsResponse)
	id, err := s.Stripe.SetDispute(c.in.Invoice, c.in.Status)
	return disputeView{id, c.in}, refused(err)
}

func (s *Sandbox) failRefund(_ context.Context, c call[nothing]) (nothing, error) {
	return nothing{}, refused(s.Stripe.FailRefund(c.PathValue("id")))
}

type checkoutRequest struct {
	// Session is a Checkout session's ID or URL.
	Session string `json:"session"`
}

func (s *Sandbox) postCheckout(_ context.Context, c call[checkoutRequest]) (nothing, error) {
	return nothing{}, refused(s.Stripe.CompleteCheckout(path.Base(c.in.Session)))
}

// priceView is [stripetest.Price] with names for JSON.
type priceView struct {
	ID        string              `json:"id"`
	Name      string              `json:"name"`
	Amount    int64               `json:"amount"`
	Currency  string              `json:"currency"`
	Interval  stripetest.Interval `json:"interval"`
	LookupKey string              `json:"lookup_key,omitempty"`
	Archived  bool                `json:"archived,omitempty"`
}

func (s *Sandbox) getPrices(context.Context, call[nothing]) (views []priceView, _ error) {
	for _, price := range s.addedPrices() {
		views = append(views, priceView(price))
	}
	return views, nil
}

func (s *Sandbox) postPrice(_ context.Context, c call[priceView]) (priceView, error) {
	const maxAmount = 99_999_999
	c.in.Currency = strings.ToLower(cmp.Or(c.in.Currency, "usd"))
	switch interval := cmp.Or(c.in.Interval, stripetest.Monthly); {
	case c.in.Amount < 0 || c.in.Amount > maxAmount:
		return priceView{}, invalid("amount must be from 0 to %d", maxAmount)
	case !currencyPattern.MatchString(c.in.Currency):
		return priceView{}, invalid("currency must have three letters")
	case interval != stripetest.Monthly && interval != stripetest.Yearly && interval != stripetest.OneTime:
		return priceView{}, invalid("interval must be month, year or one_time")
	}
	price, err := s.AddPrice(stripetest.Price(c.in))
	return priceView(price), refused(err)
}

// webhooksRequest holds chances from 0 to 1.
type webhooksRequest struct {
	Drop    float64 `json:"drop"`
	Repeat  float64 `json:"repeat"`
	Reorder float64 `json:"reorder"`
}

func (s *Sandbox) putWebhooks(_ context.Context, c call[webhooksRequest]) (webhooksRequest, error) {
	if min(c.in.Drop, c.in.Repeat, c.in.Reorder) < 0 || max(c.in.Drop, c.in.Repeat, c.in.Reorder) > 1 {
		return c.in, invalid("drop, repeat and reorder must be from 0 to 1")
	}
	s.Stripe.SetWebhookPolicy(stripetest.WebhookPolicy{Drop: c.in.Drop, Repeat: c.in.Repeat, Reorder: c.in.Reorder})
	return c.in, nil
}

var stripeFaults = map[string]stripetest.Fault{
	"": stripetest.NoFault, "down": stripetest.Down, "unavailable": stripetest.Unavailable, "rate-limited": stripetest.RateLimit,
	"fails-after-work": stripetest.FailAfterWork, "loses-reply": stripetest.LoseReply,
}

type stripeRequest struct {
	Fault string `json:"fault"`
}

func (s *Sandbox) putStripe(_ context.Context, c call[stripeRequest]) (stripeRequest, error) {
	fault, known := stripeFaults[c.in.Fault]
	if !known {
		return c.in, invalid("fault must be down, unavailable, rate-limited, fails-after-work, loses-reply, or empty")
	}
	s.Stripe.SetFaults(func(_, _ string) stripetest.Fault { return fault })
	return c.in, nil
}
