package terms

import (
	"slices"

	"github.com/purser-billing/purser/billing/internal/period"
)

// trial makes some products free for a time.
type trial struct {
	period.Span
	Products []string `json:"products,omitempty"`
}

func (t *Terms) trial() *trial {
	if len(t.state.Trials) == 0 {
		return nil
	}
	return &t.state.Trials[len(t.state.Trials)-1]
}

// TrialEnd is when the last trial ends or ended, or zero.
func (t *Terms) TrialEnd() int64 {
	if trial := t.trial(); trial != nil {
		return trial.Until
	}
	return 0
}

// SetTrial starts a trial, or moves the end of one that reaches into the span.
func (t *Terms) SetTrial(span period.Span) {
	if trial := t.trial(); trial != nil && trial.Until >= span.From {
		trial.Until = span.Until
		return
	}
	t.state.Trials = append(t.state.Trials, trial{Span: span})
}

// ExtendTrial adds seconds to the trial, or to time that was paid for elsewhere, and returns the new end.
func (t *Terms) ExtendTrial(now, seconds int64) (end int64) {
	end = max(t.TrialEnd(), t.PaidThrough()) + seconds
	t.SetTrial(period.Span{From: min(now, t.TrialEnd()), Until: end})
	return end
}

// CoverByTrial makes a product free in the last trial.
func (t *Terms) CoverByTrial(product string) {
	if trial := t.trial(); trial != nil && !slices.Contains(trial.Products, product) {
		trial.Products = append(trial.Products, product)
	}
}

// TrialUntil returns the end of a trial that covers a product at an instant, or zero.
func (t *Terms) TrialUntil(product string, at int64) int64 {
	for _, trial := range t.state.Trials {
		if trial.Contains(at) && slices.Contains(trial.Products, product) {
			return trial.Until
		}
	}
	return 0
}

// Trials lists the times of all trials, whatever they covered.
func (t *Terms) Trials() (spans []period.Span) {
	for _, trial := range t.state.Trials {
		spans = append(spans, trial.Span)
	}
	return spans
}

// pause is the operator's, in which service is free, or the tenant's own, in which there is none.
type pause struct {
	period.Span
	ByOwner bool `json:"by_owner,omitempty"`
	Over    bool `json:"over,omitempty"`
	// Lifted is when Stripe was seen to invoice again, which can be later than Until.
	Lifted int64 `json:"lifted,omitempty"`
}

func (t *Terms) pause() *pause {
	if n := len(t.state.Pauses); n > 0 && !t.state.Pauses[n-1].Over {
		return &t.state.Pauses[n-1]
	}
	return nil
}

// Pause describes the pause under way.
type Pause struct {
	Since int64
	// Until is zero if it has no end.
	Until   int64
	ByOwner bool
}

// Paused returns the pause under way, if there is one.
func (t *Terms) Paused() (Pause, bool) {
	current := t.pause()
	if current == nil {
		return Pause{}, false
	}
	described := Pause{Since: current.From, ByOwner: current.ByOwner}
	if current.Until != period.Forever {
		described.Until = current.Until
	}
	return described, true
}

// Pause begins a pause. The operator's takes over from the tenant's own, and never gives way to it.
func (t *Terms) Pause(at int64, byOwner bool) {
	if current := t.pause(); current != nil && (byOwner || !current.ByOwner) {
		return
	}
	t.Resume(at)
	t.state.Pauses = append(t.state.Pauses, pause{Span: period.Span{From: at, Until: period.Forever}, ByOwner: byOwner})
}

// PauseUntil sets the end of the pause under way. Zero leaves it without one.
func (t *Terms) PauseUntil(at int64) {
	if current := t.pause(); current != nil {
		if current.Until = at; at == 0 {
			current.Until = period.Forever
		}
	}
}

// Resume ends the pause under way.
func (t *Terms) Resume(at int64) {
	if current := t.pause(); current != nil {
		current.Until, current.Over = min(current.Until, at), true
	}
}

// Invoicing notes that Stripe holds back no invoices now.
func (t *Terms) Invoicing(now int64) {
	for i := range t.state.Pauses {
		if p := &t.state.Pauses[i]; p.Over && p.Lifted == 0 {
			p.Lifted = now
		}
	}
}

// HeldBack reports whether a pause had Stripe hold back what it invoiced at an instant,
// and if so whether that was in the operator's pause, which lets the tenant off.
func (t *Terms) HeldBack(at int64) (held, waived bool) {
	for _, p := range t.state.Pauses {
		held = held || p.From <= at && (p.Lifted == 0 || at <= p.Lifted)
		waived = waived || !p.ByOwner && p.Contains(at)
	}
	return held, waived
}

// Free lists the times in which any of the products costs nothing.
func (t *Terms) Free(products ...string) (spans []period.Span) {
	for _, product := range products {
		spans = append(spans, t.free(product)...)
	}
	return spans
}

func (t *Terms) free(product string) (spans []period.Span) {
	for _, trial := range t.state.Trials {
		if slices.Contains(trial.Products, product) {
			spans = append(spans, trial.Span)
		}
	}
	for _, p := range t.state.Pauses {
		if !p.ByOwner {
			spans = append(spans, p.Span)
		}
	}
	return spans
}
