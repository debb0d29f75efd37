package demo

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/stripe/stripetest"
)

const (
	day        = 24 * time.Hour
	walletSats = 1_000_000
)

// Cast is who the story leaves behind for the user to look at. It is zero if no story was played.
type Cast struct {
	// Debtor has no wallet and no card, so its billing page has something to pay.
	Debtor billing.TenantID
}

// Play acts as a relay service and four tenants, through the demo's own API, and
// after each step prints what Stripe, the wallets or Purser then hold.
func (d *Demo) Play(ctx context.Context, out io.Writer) (Cast, error) {
	plans := d.relayPlans()
	if len(plans) == 0 {
		fmt.Fprintln(out, "\nThere is no story to play, because no plan bills relays monthly.")
		return Cast{}, nil
	}
	small, large := plans[0], plans[len(plans)-1]
	s := &stage{Demo: d, ctx: ctx, out: out}
	began := d.box.Now()

	s.scene("Ada pays by card")
	ada := s.enter("Ada")
	s.do(func() error { _, err := d.box.AddCard(ctx, ada.id, stripetest.Succeeds); return err })
	s.relay(ada, "create_relay", "town", small)
	s.tell(fmt.Sprintf("adds a %s relay", small), ada.subscription, ada.payments)
	s.relay(ada, "create_relay", "club", small)
	s.tell("adds another", ada.subscription, ada.payments)
	if large != small {
		s.relay(ada, "update_relay", "club", large)
		s.tell(fmt.Sprintf("upgrades it to %s", large), ada.subscription, ada.payments)
	}
	s.relay(ada, "delete_relay", "town", "")
	s.tell("removes the first", ada.subscription, ada.payments)

	s.scene("Bo connects a Lightning wallet")
	bo := s.enter("Bo")
	s.send("POST /tenants", map[string]billing.TenantID{"pubkey": bo.id})
	s.send("PUT /tenants/"+string(bo.id), map[string]string{"nwc_url": d.box.Network.NewWallet(walletSats).URL()})
	s.relay(bo, "create_relay", "studio", small)
	s.tell(fmt.Sprintf("adds a %s relay", small), bo.subscription, bo.payments)

	s.scene("Cy has neither")
	cy := s.enter("Cy")
	s.relay(cy, "create_relay", "garden", small)
	s.tell(fmt.Sprintf("adds a %s relay", small), cy.debt, cy.lastDM)
	ignored := d.app.Settings.BillingPolicy().Grace + day
	s.advance(ignored)
	s.tell(fmt.Sprintf("ignores it for %d days", ignored/day), cy.standing, cy.dmCount)
	s.payByHand(cy)
	s.tell("pays the QR code", cy.standing, cy.payments)

	s.scene("Di prepays")
	di := s.enter("Di")
	s.relay(di, "create_relay", "attic", small)
	s.prepay(di, 3)
	s.tell("scans once for 3 months", di.debt, di.paidUntil)

	s.scene("The next month")
	s.advance(max(0, began.AddDate(0, 1, 1).Sub(d.box.Now())))
	s.tell("Ada", ada.payments)
	s.tell("Bo", bo.payments)
	s.tell("Cy", cy.debt)
	s.store(bo, "studio", small, 2_400_000_000)
	s.tell("Bo stores 2.4 GB", bo.usage)
	return Cast{Debtor: cy.id}, s.err
}

// relayPlans lists the plans that bill a relay monthly in one currency, cheapest first.
func (d *Demo) relayPlans() (ids []billing.PlanID) {
	plans := slices.DeleteFunc(slices.Clone(d.app.Settings.Plans), func(plan billing.Plan) bool {
		return !plan.Active || plan.Scope != billing.PerRelay || plan.Monthly.Ref() == ""
	})
	slices.SortStableFunc(plans, func(a, b billing.Plan) int { return cmp.Compare(a.Monthly.Amount, b.Monthly.Amount) })
	for _, plan := range plans {
		if plan.Currency == plans[0].Currency {
			ids = append(ids, plan.ID)
		}
	}
	return ids
}
