package ledger

import (
	"fmt"
	"maps"
	"slices"
	"sort"
	"strings"
)

// burst is how many seconds after a change a further one in the same direction is counted
// with it, so that twenty relays made in a row are one line.
const burst = 10

// step is the quantity served from an instant until the next step.
type step struct {
	At       int64 `json:"at"`
	Quantity int64 `json:"quantity,omitempty"`
}

// Serve records all that is served from an instant on, by product.
func (l *Ledger) Serve(at int64, quantities map[string]int64) {
	if l.state.Served == nil {
		l.state.Served = map[string][]step{}
	}
	for product := range l.state.Served {
		l.serve(product, at, quantities[product])
	}
	for product, quantity := range quantities {
		l.serve(product, at, quantity)
	}
}

func (l *Ledger) serve(product string, at, quantity int64) {
	steps := l.state.Served[product]
	current := last(steps)
	if quantity == current.Quantity {
		return
	}
	at = max(at, current.At) // the clocks of two processes may differ
	if len(steps) > 0 {
		earlier := steps[:len(steps)-1]
		sameWay := (quantity > current.Quantity) == (current.Quantity > last(earlier).Quantity)
		if at == current.At || sameWay && at-current.At <= burst {
			steps, at = earlier, current.At
		}
	}
	if quantity != last(steps).Quantity {
		steps = append(steps, step{At: at, Quantity: quantity})
	}
	l.setSteps(product, steps)
}

func (l *Ledger) setSteps(product string, steps []step) {
	if l.state.Served[product] = steps; len(steps) == 0 {
		delete(l.state.Served, product)
	}
}

// Stop ends all service at an instant that may have passed.
func (l *Ledger) Stop(at int64) {
	for product, steps := range l.state.Served {
		steps = slices.DeleteFunc(steps, func(s step) bool { return s.At >= at })
		if last(steps).Quantity != 0 {
			steps = append(steps, step{At: at})
		}
		l.setSteps(product, steps)
	}
}

// Serving returns what is served until further notice.
func (l *Ledger) Serving() map[string]int64 {
	quantities := map[string]int64{}
	for product, steps := range l.state.Served {
		if quantity := last(steps).Quantity; quantity != 0 {
			quantities[product] = quantity
		}
	}
	return quantities
}

// ServedAt returns the quantity of a product at an instant.
func (l *Ledger) ServedAt(product string, at int64) int64 {
	steps := l.state.Served[product]
	return last(steps[:sort.Search(len(steps), func(i int) bool { return steps[i].At > at })]).Quantity
}

// History writes out what was served, in a form that never changes.
func (l *Ledger) History() string {
	var text strings.Builder
	for _, product := range slices.Sorted(maps.Keys(l.state.Served)) {
		text.WriteString(product)
		for _, s := range l.state.Served[product] {
			fmt.Fprintf(&text, " %d:%d", s.At, s.Quantity)
		}
		text.WriteByte('\n')
	}
	return text.String()
}

func last(steps []step) step {
	if len(steps) == 0 {
		return step{}
	}
	return steps[len(steps)-1]
}
