package billing

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/purser-billing/purser/billing/internal/terms"
	"github.com/purser-billing/purser/billing/internal/usage"
)

// AttentionOverageCapped lasts while a month's overage waits because it is above the cap.
// Resolving it has that overage billed, and [WaiveOverage] lets the tenant off.
const AttentionOverageCapped AttentionKind = "overage-capped"

// usagePrefix starts the product of a line for overage. No plan's ID has a colon.
const usagePrefix = "usage:"

// maxInvoiceLines is Stripe's limit.
const maxInvoiceLines = 250

func usageProduct(key usage.Key) string { return usagePrefix + key.Meter + ":" + key.Relay }

// ForUsage reports whether the charge is for overage, and not for time.
func (c Charge) ForUsage() bool { return strings.HasPrefix(c.Product, usagePrefix) }

// usageLots reads back what lines have billed. As with time, a voided line is a gift,
// unless a pause or a cancellation kept the invoice from being asked for.
func (t *Tenant) usageLots() (lots []usage.Lot) {
	for _, invoice := range t.Invoices {
		for _, line := range invoice.Billed {
			names, isUsage := strings.CutPrefix(line.Product, usagePrefix)
			if !isUsage {
				continue
			}
			if held, _ := t.heldBack(invoice); !held && !invoice.Collection.Bounced && !t.abandoned(invoice) {
				meter, relay, _ := strings.Cut(names, ":")
				lots = append(lots, usage.Lot{Key: usage.Key{Relay: relay, Meter: meter}, From: int64(line.From), Quantity: line.Quantity})
			}
		}
	}
	return lots
}

// listCost stops just above what can be billed, as a wrong reading may be of any size.
func listCost(units int64, rate Meter) int64 {
	if rate.Amount > 0 && units > maxAmount/rate.Amount {
		return maxAmount + 1
	}
	return units * rate.Amount
}

// overage prices the tallied units that are on no invoice. Those of a month above the cap
// are left out, and named in a concern.
func (s State) overage(policy Policy) (charges []Charge, capped []Attention) {
	t := s.Tenant
	if t.Usage == nil || t.Comped || len(t.Usage.Tallied()) == 0 {
		return nil, nil
	}
	months := map[int64]int64{}
	for _, entry := range t.Usage.Tallied() {
		months[entry.Month.From] += listCost(entry.Quantity-entry.Waived, entry.Rate)
	}
	valuation, currency := s.valuation(nil), s.currency()
	for _, entry := range t.Usage.Unbilled(t.usageLots()) {
		limit := cmp.Or(policy.OverageCap, maxAmount)
		if entry.Approved {
			limit = maxAmount
		}
		if total := months[entry.Month.From]; total > limit {
			capped = append(capped, Attention{Kind: AttentionOverageCapped, Subject: fmt.Sprint(entry.Month.From), Message: fmt.Sprintf(
				"The overage of the month from %s comes to %s, above the cap of %s, so it is not billed. Check the readings. "+
					"Resolve this to bill it, or waive it with POST /tenants/%s/usage/waive.",
				Time(entry.Month.From), Money{total, currency}, Money{limit, currency}, t.ID)})
			continue
		}
		charges = append(charges, s.overageCharge(entry.Overage, valuation))
	}
	return charges, capped
}

// overageCharge borrows the plan's Stripe price, whose product decides on tax and coupons.
func (s State) overageCharge(o usage.Overage, valuation terms.Valuation) Charge {
	price := terms.Price{Amount: o.Rate.Amount}
	if listing := s.Catalog.Listings[PlanID(o.Plan)]; listing != nil {
		plans, _ := s.priceFor(listing, false)
		price.ID, price.Goods = string(plans.ID), plans.Product
	}
	charge := s.Tenant.Terms.Whole(terms.Charge{Product: usageProduct(o.Key), Quantity: o.Quantity, Span: o.Month, Price: price}, valuation)
	description := fmt.Sprintf("%d × %s beyond the %d included (%s), relay %s, %s", o.Quantity, o.Rate.UnitName, o.Rate.Included, o.Meter, o.Relay, describeSpan(o.Month))
	return s.described(description, charge)
}

// OverageSoFar prices what would be billed if the month ended with no further reading.
func (s State) OverageSoFar(policy Policy) []Charge {
	if s.Tenant.Usage == nil || s.Tenant.frozen() {
		return nil
	}
	tenant, tariff := *s.Tenant, s.tariff()
	tenant.Usage = tenant.Usage.Clone()
	tenant.Usage.Enter(tenant.Usage.Tally(tariff, tenant.Usage.Month(tariff.Calendar).Until), tariff.Rates, tenant.usageLots())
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
