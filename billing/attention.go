package billing

import (
	"fmt"
	"slices"
)

// AttentionKind is a kind of thing that needs a person.
type AttentionKind string

// These report something that happened, and stay until a person deals with them.
const (
	AttentionRefusedActivity AttentionKind = "refused-activity"
	AttentionParked          AttentionKind = "parked"
	AttentionOverpayment     AttentionKind = "overpayment"
	AttentionTooManyRelays   AttentionKind = "too-many-relays"
	AttentionHistoryChanged  AttentionKind = "history-changed"
	AttentionTermLost        AttentionKind = "term-lost"
	AttentionRefundFailed    AttentionKind = "refund-failed"
	AttentionDispute         AttentionKind = "dispute"
)

// These report a condition, and go by themselves when it ends.
const (
	AttentionUnknownPlan        AttentionKind = "unknown-plan"
	AttentionMixedCurrency      AttentionKind = "mixed-currency"
	AttentionUnvaluedPrice      AttentionKind = "unvalued-price"
	AttentionSecondSubscription AttentionKind = "second-subscription"
	AttentionContradiction      AttentionKind = "contradictory-payment"
	AttentionImportMismatch     AttentionKind = "import-mismatch"
	AttentionRefused            AttentionKind = "stripe-refused"
	AttentionFailing            AttentionKind = "failing"
)

func (k AttentionKind) isCondition() bool {
	switch k {
	case AttentionRefusedActivity, AttentionParked, AttentionOverpayment, AttentionTooManyRelays, AttentionTooManyReadings,
		AttentionHistoryChanged, AttentionTermLost, AttentionRefundFailed, AttentionDispute:
		return false
	default:
		return true
	}
}

// Attention is something that needs a person.
type Attention struct {
	ID     string        `json:"id,omitempty"`
	Tenant TenantID      `json:"tenant,omitempty"`
	Kind   AttentionKind `json:"kind"`
	// Subject tells a tenant's items of one kind apart.
	Subject string `json:"subject,omitempty"`
	Message string `json:"message"`
	// Seq is the event that raised it.
	Seq uint64 `json:"seq,omitempty"`
	At  Time   `json:"at,omitempty"`
	// Resolved hides a condition that the operator accepts, for as long as it lasts.
	Resolved bool `json:"resolved,omitempty"`
}

func (a Attention) about(other Attention) bool {
	return a.Kind == other.Kind && a.Subject == other.Subject
}

func (f *fold) raise(item Attention) {
	item.Seq, item.At = f.event.Seq, f.now()
	if f.Tenant != nil {
		if slices.ContainsFunc(f.Attention, item.about) {
			return
		}
		item.Tenant = f.ID
	}
	item.ID = digest(fmt.Sprint(item.Tenant, "/", item.Kind, "/", item.Subject))[:12]
	if f.Tenant != nil {
		f.Attention = append(f.Attention, item)
	}
	f.effects.Raised = append(f.effects.Raised, item)
}

func (f *fold) drop(id string) {
	if f.Tenant != nil {
		f.Attention = slices.DeleteFunc(f.Attention, func(a Attention) bool { return a.ID == id })
	}
	f.effects.Dropped = append(f.effects.Dropped, id)
}

// ActivityRefused is relay activity that ingress could not accept.
type ActivityRefused struct {
	Reason string `json:"reason"`
	Body   string `json:"body"`
}

func (r ActivityRefused) apply(f *fold) {
	f.raise(Attention{Kind: AttentionRefusedActivity, Subject: fmt.Sprint(f.event.Seq), Message: "Activity was refused: " + r.Reason})
}

// concern notes a condition that a rule has met on this pass.
func (d *decider) concern(kind AttentionKind, subject, message string) {
	d.concerns = append(d.concerns, Attention{Kind: kind, Subject: subject, Message: message})
}

// reviewAttention comes last, when every rule has had its say.
func (d *decider) reviewAttention() *Decision {
	var review AttentionReviewed
	for _, concern := range d.concerns {
		if !slices.ContainsFunc(d.Attention, concern.about) && !slices.ContainsFunc(review.Raised, concern.about) {
			review.Raised = append(review.Raised, concern)
		}
	}
	for _, item := range d.Attention {
		// A rule that had to wait may not have got as far as its concern.
		if item.Kind.isCondition() && !d.hindered && !slices.ContainsFunc(d.concerns, item.about) {
			review.Ended = append(review.Ended, item.ID)
		}
	}
	if len(review.Raised)+len(review.Ended) == 0 {
		return nil
	}
	return d.record(review, 0)
}

// AttentionReviewed records conditions that have begun or ended.
type AttentionReviewed struct {
	Raised []Attention `json:"raised,omitempty"`
	Ended  []string    `json:"ended,omitempty"`
}

func (r AttentionReviewed) apply(f *fold) {
	for _, item := range r.Raised {
		f.raise(item)
	}
	for _, id := range r.Ended {
		f.drop(id)
	}
}

// ResolveAttention takes an item off the list, as dealt with. That releases an
// imported subscription, unparks a tenant, and settles a contradictory payment.
type ResolveAttention struct {
	command
	ID   string `json:"id"`
	Note string `json:"note,omitempty"`
	// Paid says that the money of a contradictory payment did arrive.
	Paid bool `json:"paid,omitempty"`
}

func (c ResolveAttention) apply(f *fold) {
	item, ok := f.attentionItem(c.ID)
	if !ok {
		return
	}
	if c.Paid && (item == nil || item.Kind != AttentionContradiction) {
		f.reject(CodeInvalid, "only a contradictory payment can be resolved as paid")
		return
	}
	if item == nil {
		f.drop(c.ID)
		return
	}
	switch item.Kind {
	case AttentionParked, AttentionHistoryChanged:
		f.unpark()
	case AttentionDispute:
		f.trustCardAgain(item.Subject)
	case AttentionOverageCapped:
		f.approveOverage(item.Subject)
	case AttentionImportMismatch:
		f.Held, f.ChangedSeq = false, f.event.Seq
	case AttentionContradiction:
		if _, bolt11 := f.bolt11(PaymentHash(item.Subject)); bolt11 != nil && c.Paid {
			f.settle(bolt11)
		} else if bolt11 != nil {
			bolt11.Dismissed = true
		}
	default:
	}
	if item.Resolved = true; item.Kind.isCondition() {
		f.effects.Dropped = append(f.effects.Dropped, c.ID)
	} else {
		f.drop(c.ID)
	}
}

// RetryAttention reads the tenant afresh and tries again at once. An item whose
// condition still holds comes back.
type RetryAttention struct {
	command
	ID string `json:"id"`
}

func (c RetryAttention) apply(f *fold) {
	item, ok := f.attentionItem(c.ID)
	if !ok {
		return
	}
	if item != nil {
		if item.Kind == AttentionParked || item.Kind == AttentionHistoryChanged {
			f.unpark()
		}
		if item.Kind == AttentionContradiction {
			f.hint(Hint{Kind: hintPayment, Object: item.Subject})
		}
		for i := range f.Refusals {
			f.Refusals[i].Until = 0
		}
		f.retryNow()
		f.hintEverything()
	}
	f.drop(c.ID)
}

// attentionItem returns nil and true for an item of no tenant, which the state does not hold.
func (f *fold) attentionItem(id string) (*Attention, bool) {
	if f.Tenant == nil {
		return nil, true
	}
	item := find(f.Attention, func(a Attention) bool { return a.ID == id })
	if item == nil {
		f.reject(CodeNotFound, "nothing with the ID %s needs attention", id)
	}
	return item, item != nil
}

// unpark reads everything again, as the event that was passed over may have said anything.
func (f *fold) unpark() {
	f.Parked = false
	f.hintEverything()
}
