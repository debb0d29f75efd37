package billing

import (
	"fmt"
	"slices"
	"strings"

	"github.com/purser-billing/purser/billing/internal/wording"

	"github.com/purser-billing/purser/billing/internal/usage"
)

// AttentionTooManyReadings is raised when a tenant's usage book has no room for readings.
const AttentionTooManyReadings AttentionKind = "too-many-readings"

// UsageMark says how far a tenant's readings have come from their inbox to the log.
type UsageMark struct {
	// Inbox is the inbox's identity, and Seq its last message that was looked at.
	Inbox string `json:"inbox,omitempty"`
	Seq   uint64 `json:"seq,omitempty"`
	// At and AsOf are the time and the tenant's last event at the last [ReadUsage].
	At   Time   `json:"at,omitempty"`
	AsOf uint64 `json:"as_of,omitempty"`
}

// ReadUsage fetches the tenant's readings that wait in their inbox.
type ReadUsage struct{}

func (ReadUsage) needs() Service { return ServiceNATS }

// UsageRead records readings, all of them and exactly, but many at a time.
type UsageRead struct {
	UsageMark
	Readings usage.Readings `json:"readings,omitempty"`
}

func (r UsageRead) apply(f *fold) {
	mark := &f.UsageMark
	if r.AsOf != 0 {
		f.recovered(ServiceNATS)
		mark.At, mark.AsOf = r.At, r.AsOf
	}
	if r.Inbox != "" && (r.Inbox != mark.Inbox || r.Seq > mark.Seq) {
		mark.Inbox, mark.Seq = r.Inbox, r.Seq
	}
	if len(r.Readings) == 0 {
		return
	}
	if f.Usage == nil {
		f.Usage = new(usage.Book)
	}
	if !f.Usage.Add(r.Readings, f.state().tariff(), int64(f.now())) {
		f.raise(Attention{Kind: AttentionTooManyReadings, Message: fmt.Sprintf(
			"Some readings of event %d are not counted: the tenant has too many meters, or one that keeps falling.", f.event.Seq)})
	}
}

// WithUsage returns a state in which readings that still wait are counted. It leaves s as it is.
func (s State) WithUsage(waiting UsageRead, now Time) State {
	if len(waiting.Readings) == 0 || s.Tenant.Usage == nil {
		return s
	}
	tenant := *s.Tenant
	tenant.Usage = tenant.Usage.Clone()
	tenant.Usage.Add(waiting.Readings, s.tariff(), int64(now))
	return State{Catalog: s.Catalog, Tenant: &tenant}
}

// Use is what one relay has used of one meter in the month so far.
type Use struct {
	Relay RelayID
	Meter string
	Plan  PlanID
	Rate  Meter
	// Used is in the terms of the readings, and Units in whole units, rounded up.
	Used, Units int64
	// Near says that four fifths of the allowance are used.
	Near bool
	// Cost is that of the units beyond the allowance, before discounts and tax.
	Cost        Money
	From, Until Time
}

// Usage lists the month so far, by relay and meter.
func (s State) Usage() (uses []Use) {
	if s.Tenant.Usage == nil {
		return nil
	}
	tariff, currency := s.tariff(), s.currency()
	for _, use := range s.Tenant.Usage.Uses(tariff) {
		uses = append(uses, Use{
			Relay: RelayID(use.Relay), Meter: use.Meter, Plan: PlanID(use.Plan), Rate: use.Rate, Used: use.Used, Units: use.Units(),
			Near: use.Near(), Cost: Money{use.Cost(), currency},
			From: Time(tariff.Calendar.At(use.Month.Until - 1).From), Until: Time(use.Month.Until),
		})
	}
	return uses
}

// NearsAllowance reports whether the tenant is due a notice about its usage.
func (s State) NearsAllowance() bool {
	return s.Tenant.Usage != nil && len(s.Tenant.Usage.Unwarned(s.tariff())) > 0
}

// tallyUsage counts a month or a relay that has ended, once all that was acknowledged
// before then is in the log.
func (d *decider) tallyUsage() *Decision {
	if d.Usage == nil || d.Ledger == nil {
		return nil
	}
	tariff := d.state().tariff()
	end := Time(d.Usage.Month(tariff.Calendar).Until)
	over, ending := end != 0 && d.reached(end), d.Usage.Ending()
	switch {
	case over && d.UsageMark.At < end, !over && ending && d.UsageMark.AsOf < d.ChangedSeq:
		return d.do(ReadUsage{}, d.ChangedSeq)
	case over || ending:
		return d.record(UsageTallied{d.Usage.Tally(tariff, int64(d.now))}, 0)
	}
	if near := d.Usage.Unwarned(tariff); len(near) > 0 {
		return d.record(UsageNeared{Meters: near}, 0)
	}
	return nil
}

// UsageTallied records the overage that has become due.
type UsageTallied struct{ usage.Tally }

func (t UsageTallied) apply(f *fold) {
	if f.Usage != nil {
		f.Usage.Enter(t.Tally, f.catalog.rates(), f.usageLots())
	}
}

// UsageNeared records that relays have used four fifths of an allowance.
type UsageNeared struct {
	Meters []usage.Key `json:"meters"`
}

func (n UsageNeared) apply(f *fold) {
	if f.Usage != nil {
		f.Usage.Warn(n.Meters)
		f.notify(noticeUsage)
	}
}

func (d *decider) usageText() string {
	const most = 5
	near := slices.DeleteFunc(d.state().Usage(), func(u Use) bool { return !u.Near })
	if len(near) == 0 {
		return ""
	}
	text := []string{"You have used 80% or more of an allowance this month."}
	for _, u := range near[:min(len(near), most)] {
		unit := wording.WithoutLinks(u.Rate.UnitName)
		text = append(text, fmt.Sprintf("Relay %s is at %s of its %d × %s, and each further %s costs %s.",
			wording.WithoutLinks(string(u.Relay)), u.Exactly(), u.Rate.Included, unit, unit, Money{u.Rate.Amount, u.Cost.Currency}))
	}
	if len(near) > most {
		text = append(text, fmt.Sprintf("There are %d such allowances in all.", len(near)))
	}
	return strings.Join(append(text, "See your usage here:"), " ")
}

// Exactly gives the units used to two decimals, rounded up.
func (u Use) Exactly() string { return usage.Use{Rate: u.Rate, Used: u.Used}.Exactly() }
