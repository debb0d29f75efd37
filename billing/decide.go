package billing

import "time"

// Action is one step for the executor: a call to make, or a fact to [Record].
type Action interface{ needs() Service }

// Record is a decision that needs no outside call.
type Record struct{ Fact Body }

func (Record) needs() Service { return "" }

// Decision is the next step for a tenant.
type Decision struct {
	// Action is nil when there is nothing to do now.
	Action Action
	// Cause is the event that made the action necessary.
	Cause uint64
	// Request is the command that the action serves, if any.
	Request string
	// Wake is when to decide again if there is no action and no event comes first.
	// Zero means never.
	Wake Time
	// Basis goes into the intent of a write.
	Basis Basis
}

// freshFor is how long something read from Stripe may be acted on. Webhooks get
// lost, so money never moves on the strength of an older reading.
const freshFor = time.Minute

// decider is one pass over the rules.
type decider struct {
	*Tenant
	catalog *Catalog
	policy  Policy
	now     Time

	wake     Time
	concerns []Attention
	// hindered is set when a rule wanted Stripe or the system wallet and had to wait.
	hindered bool
}

// Decide names the next step for a tenant. It changes nothing.
func Decide(s State, policy Policy, now Time) Decision {
	if s.Tenant.Parked {
		return Decision{}
	}
	d := &decider{Tenant: s.Tenant, catalog: s.Catalog, policy: policy, now: now}
	for _, rule := range []func(*decider) *Decision{
		// Learn what happened.
		(*decider).resolvePending,
		(*decider).readStale,
		(*decider).watchBolt11s,
		(*decider).watchTopUps,
		(*decider).openLedger,
		(*decider).reviewTerms,
		(*decider).findPlans,
		// Honour money received.
		(*decider).markPaid,
		(*decider).spendTopUps,
		(*decider).clearArrears,
		// Tell the relay service.
		(*decider).markRelays,
		(*decider).trackEntitlements,
		(*decider).announce,
		// Give back, before anything asks for money.
		(*decider).giveFormat1Credits,
		(*decider).keepPromises,
		(*decider).creditUnusedTime,
		// Collect.
		(*decider).keepCustomer,
		(*decider).tallyUsage,
		(*decider).addOverageToRenewal,
		(*decider).finalizeDrafts,
		unlessComped((*decider).collect),
		unlessComped((*decider).enforceGrace),
		// Bill.
		(*decider).reconcileSubscription,
		(*decider).invoiceUnbilledTime,
		(*decider).serveRequests,
		// Tidy up.
		(*decider).warnOfLowBalance,
		(*decider).sendNotices,
		(*decider).sendEmail,
		(*decider).purgeWallets,
		(*decider).postWebhooks,
		(*decider).closeLedger,
		(*decider).reviewAttention,
	} {
		if decision := rule(d); decision != nil {
			return d.withBasis(*decision)
		}
	}
	return Decision{Wake: d.wake}
}

func unlessComped(rule func(*decider) *Decision) func(*decider) *Decision {
	return func(d *decider) *Decision {
		if d.Comped {
			return nil
		}
		return rule(d)
	}
}

func (d *decider) state() State { return State{Catalog: d.catalog, Tenant: d.Tenant} }

// do decides on an action, unless it has to wait.
func (d *decider) do(action Action, cause uint64) *Decision {
	if write, ok := action.(Write); ok && (d.coolingOff(write) || d.Pending != nil) {
		return nil
	}
	if d.backingOff(action.needs()) {
		return nil
	}
	return &Decision{Action: action, Cause: cause}
}

func (d *decider) record(fact Body, cause uint64) *Decision { return d.do(Record{fact}, cause) }

// reached reports whether a time has come, and sets the alarm if it has not.
func (d *decider) reached(t Time) bool {
	if t > d.now && (d.wake == 0 || t < d.wake) {
		d.wake = t
	}
	return t <= d.now
}

func (d *decider) fresh(readAt Time) bool { return d.now.Sub(readAt) <= freshFor }
