package billing

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"

	"github.com/purser-billing/purser/billing/internal/terms"
	"github.com/purser-billing/purser/billing/internal/usage"
)

// AttentionOverageCapped lasts while a month's overage waits because it is above the cap.
// Resolving it has that overage billed, and [WaiveOverage] lets the tenant off.
const AttentionOverageCapped AttentionKind = "overage-capped"

// maxInvoiceLines is Stripe's limit.
const maxInvoiceLines = 250

// ForUsage reports whether the charge is for overage, and not for time.
func (c Charge) ForUsage() bool {
	_, isUsage := usage.KeyOf(c.Product)
	return isUsage
}

// usageLots reads back what lines have billed. As with time, a voided line is a gift,
// unless a pause or a cancellation kept the invoice from being asked for.
func (t *Tenant) usageLots() (lots []usage.Lot) {
	for _, invoice := range t.Invoices {
		for _, line := range invoice.Billed {
			key, isUsage := usage.KeyOf(line.Product)
			if !isUsage {
				continue
			}
			if held, _ := t.heldBack(invoice); !held && !invoice.Collection.Bounced && !t.abandoned(invoice) {
				lots = append(lots, usage.Lot{Key: key, From: int64(line.From), Quantity: line.Quantity})
			}
		}
	}
	return lots
}

// overage prices the tallied units that are on no invoice. Those of a month above the cap
// are left out, and named in a concern.
func (s State) overage(policy Policy) (charges []Charge, concerns []Attention) {
	t := s.Tenant
	if t.Usage == nil || t.Comped || !t.Usage.HasTallied() {
		return nil, nil
	}
	due, capped := t.Usage.Due(t.usageLots(), policy.OverageCap)
	valuation, currency := s.valuation(nil), s.currency()
	for _, overage := range due {
		charges = append(charges, s.overageCharge(overage, valuation))
	}
	for _, month := range capped {
		concerns = append(concerns, Attention{Kind: AttentionOverageCapped, Subject: fmt.Sprint(month.From), Message: fmt.Sprintf(
			"The overage of the month from %s comes to %s, above the cap of %s, so it is not billed. Check the readings. "+
				"Resolve this to bill it, or waive it with POST /tenants/%s/usage/waive.",
			Time(month.From), Money{month.Cost, currency}, Money{month.Cap, currency}, t.ID)})
	}
	return charges, concerns
}

// overageCharge borrows the plan's Stripe price, whose product decides on tax and coupons.
func (s State) overageCharge(o usage.Overage, valuation terms.Valuation) Charge {
	price := terms.Price{Amount: o.Rate.Amount}
	if listing := s.Catalog.Listings[PlanID(o.Plan)]; listing != nil {
		plans, _ := s.priceFor(listing, false)
		price.ID, price.Goods = string(plans.ID), plans.Product
	}
	charge := s.Tenant.Terms.Whole(terms.Charge{Product: o.Product(), Quantity: o.Quantity, Span: o.Month, Price: price}, valuation)
	description := fmt.Sprintf("%d × %s beyond the %d included (%s), relay %s, %s", o.Quantity, o.Rate.UnitName, o.Rate.Included, o.Meter, o.Relay, describeSpan(o.Month))
	return s.described(description, charge)
}

// OverageSoFar prices what would be billed if the month ended with no further reading.
func (s State) OverageSoFar(policy Policy) []Charge {
	if s.Tenant.Usage == nil || s.Tenant.underFormat1Rules() {
		return nil
	}
	tenant := *s.Tenant
	tenant.Usage = tenant.Usage.AtMonthEnd(s.tariff(), tenant.usageLots())
	charges, _ := State{Catalog: s.Catalog, Tenant: &tenant}.overage(policy)
	return charges[:min(len(charges), maxCharges)]
}

// addOverageToRenewal comes before drafts are finalised, so that the tenant pays once.
func (d *decider) addOverageToRenewal() *Decision {
	charges, capped := d.state().overage(d.policy)
	d.concerns = append(d.concerns, capped...)
	sub := d.Subscription
	if len(charges) == 0 || sub == nil || sub.Paused || !d.booksKnown() {
		return nil
	}
	for _, draft := range d.Invoices {
		held, _ := d.heldBack(draft)
		room := min(len(charges), maxCharges, maxInvoiceLines-len(draft.Billed))
		if draft.Status == InvoiceDraft && draft.Reason == reasonRenewal && draft.Subscription == sub.ID && !held && room > 0 {
			tax := cmp.Or(d.Terms.Tax(), &terms.Tax{})
			return d.onFreshBooks(AddCharges{Invoice: draft.ID, Currency: draft.Currency, Charges: charges[:room], AutomaticTax: tax.Automatic})
		}
	}
	return nil
}

// overageOfItsOwn is what needs an invoice of Purser's, as no renewal is about to take it.
func (d *decider) overageOfItsOwn() []Charge {
	charges, _ := d.state().overage(d.policy)
	if sub := d.Subscription; len(charges) > 0 && sub != nil && sub.PeriodEnd() <= d.now && !d.reached(sub.PeriodEnd().Add(renewalPatience)) {
		return nil
	}
	return charges
}

// approveOverage takes the subject of an [AttentionOverageCapped].
func (f *fold) approveOverage(subject string) {
	if from, err := strconv.ParseInt(subject, 10, 64); err == nil && f.Usage != nil {
		f.Usage.Approve(from)
	}
}

// WaiveOverage lets the tenant off all overage that waits above the cap.
type WaiveOverage struct {
	command
	Note string `json:"note,omitempty"`
}

func (WaiveOverage) apply(f *fold) {
	capped := slices.DeleteFunc(slices.Clone(f.Attention), func(a Attention) bool { return a.Kind != AttentionOverageCapped })
	if len(capped) == 0 {
		f.reject(CodeConflict, "no overage waits above the cap")
	}
	for _, item := range capped {
		from, _ := strconv.ParseInt(item.Subject, 10, 64)
		f.Usage.Waive(from, f.usageLots())
		f.drop(item.ID)
	}
}
