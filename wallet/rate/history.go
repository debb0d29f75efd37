package rate

import (
	"fmt"
	"time"
)

const (
	jumpPercent  = 10
	agreePercent = 3

	// rememberFor is how long the last good price says anything about the next.
	rememberFor = 24 * time.Hour
	// holdFor is how long a lone source must keep to a jump before it is believed.
	holdFor = 5 * time.Minute
)

type sighting struct {
	Price
	at time.Time
}

func (s sighting) seen() bool { return s.PerBTC != nil }

func (s sighting) youngerThan(limit time.Duration, now time.Time) bool {
	return s.seen() && now.Sub(s.at).Abs() < limit
}

// history is what a Feed remembers of one currency, to judge the next price by.
type history struct {
	good sighting // the last price handed out
	jump sighting // when a lone source first left it
}

// expects reports whether price follows from the last good one.
func (h *history) expects(price Price, now time.Time) bool {
	return h.good.youngerThan(rememberFor, now) && within(jumpPercent, h.good.PerBTC, price.PerBTC)
}

// admitAlone judges an unexpected price that no other source could confirm or
// contradict. Refusing it for good would stop Lightning payments after a real
// move, so a jump is noted now and admitted if it lasts.
func (h *history) admitAlone(price Price, now time.Time) bool {
	if !h.good.youngerThan(rememberFor, now) {
		return true
	}
	if !h.jump.seen() || !within(jumpPercent, h.jump.PerBTC, price.PerBTC) {
		h.jump = sighting{price, now}
	}
	return !h.jump.youngerThan(holdFor, now)
}

// doubt says why price was not taken.
func (h *history) doubt(price Price) string {
	if !h.good.seen() {
		return fmt.Sprintf("no second source confirms %s", price.Decimal())
	}
	return fmt.Sprintf("no second source confirms the move from %s to %s", h.good.Decimal(), price.Decimal())
}
