package billing

import (
	"fmt"
	"time"
)

// Service is something outside that can fail. Each backs off by itself, so that
// a payment is still noticed while Stripe is down.
type Service string

// The services.
const (
	ServiceStripe  Service = "stripe"
	ServiceIssuing Service = "bolt11-issuing"
	ServiceLookup  Service = "bolt11-lookup"
	ServiceNATS    Service = "nats"
)

// takesPayment reports whether a tenant may be unable to pay while the service fails.
func (s Service) takesPayment() bool { return s != ServiceNATS && s != ServiceWebhook }

// ServiceOf names what an action depends on.
func ServiceOf(action Action) Service { return action.needs() }

type atStripe struct{}

func (atStripe) needs() Service { return ServiceStripe }

const (
	firstBackoff   = 5 * time.Second
	longestBackoff = 15 * time.Minute
	// failuresToTell is how many failures in a row reach the operator.
	failuresToTell = 5
)

// Backoff is a run of failures of one service.
type Backoff struct {
	Failures int    `json:"failures"`
	Until    Time   `json:"until"`
	Message  string `json:"message"`
	// Outage says that the failures may have kept the tenant from paying.
	Outage bool `json:"outage,omitempty"`
}

// CallFailed records a call that gave no usable answer.
type CallFailed struct {
	Service Service `json:"service"`
	Message string  `json:"message"`
	// KeySpent says that Stripe stored a server error under the pending write's key,
	// and will only repeat it.
	KeySpent bool `json:"key_spent,omitempty"`
	// Throttled says that Stripe only asked us to slow down. A tenant can bring that
	// about, so it does not extend the grace.
	Throttled bool `json:"throttled,omitempty"`
}

func (c CallFailed) apply(f *fold) {
	if f.Backoffs == nil {
		f.Backoffs = map[Service]Backoff{}
	}
	run, outage := f.Backoffs[c.Service], c.Service.takesPayment() && !c.Throttled
	wait := min(firstBackoff<<min(run.Failures, 16), longestBackoff)
	f.Backoffs[c.Service] = Backoff{Failures: run.Failures + 1, Until: f.now().Add(wait), Message: c.Message, Outage: run.Outage || outage}
	if c.KeySpent && f.Pending != nil {
		f.Pending.KeySpent = true
	}
	if outage {
		f.HinderedAt = f.now()
		f.turnAwayWaiting(c.Service)
	}
}

// recovered ends a service's run of failures.
func (f *fold) recovered(service Service) {
	if f.Backoffs[service].Outage {
		f.HinderedAt = f.now()
	}
	delete(f.Backoffs, service)
}

// retryNow cuts every backoff short, because a person is waiting.
func (f *fold) retryNow() {
	for service, backoff := range f.Backoffs {
		backoff.Until = min(backoff.Until, f.now())
		f.Backoffs[service] = backoff
	}
}

func (d *decider) backingOff(service Service) bool {
	backoff := d.Backoffs[service]
	if d.reached(backoff.Until) {
		return false
	}
	d.hindered = d.hindered || service.takesPayment()
	if backoff.Failures >= failuresToTell {
		d.concern(AttentionFailing, string(service), fmt.Sprintf("Calls to %s keep failing: %s", service, backoff.Message))
	}
	return true
}
