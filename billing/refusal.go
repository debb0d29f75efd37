package billing

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"time"
)

const (
	firstCoolOff = 5 * time.Minute
	maxRefusals  = 256
)

// Refusal is a write that did not go through. The first may come from a stale
// view, so the write is decided afresh at once. From the second on it waits,
// for up to a day, and the operator is told.
type Refusal struct {
	Write   string `json:"write"`
	Count   int    `json:"count"`
	Until   Time   `json:"until,omitempty"`
	Message string `json:"message"`
}

func (t *Tenant) refusalOf(write Write) *Refusal {
	if len(t.Refusals) == 0 {
		return nil
	}
	name := label(write)
	return find(t.Refusals, func(r Refusal) bool { return r.Write == name })
}

func (f *fold) coolOff(write Write, message string) {
	refusal := f.refusalOf(write)
	if refusal == nil {
		f.Refusals = keepLast(f.Refusals, Refusal{Write: label(write), Count: 1, Message: message}, maxRefusals)
		return
	}
	wait := min(firstCoolOff<<min(2*(refusal.Count-1), 16), day)
	refusal.Count++
	refusal.Until, refusal.Message = f.now().Add(wait), message
}

func (d *decider) coolingOff(write Write) bool {
	refusal := d.refusalOf(write)
	if refusal == nil || d.reached(refusal.Until) {
		return false
	}
	d.concern(AttentionRefused, refusal.Write, fmt.Sprintf("Stripe refuses %s: %s", writes.name(write), refusal.Message))
	return true
}

func digest(text string) string {
	sum := sha256.Sum256([]byte(text))
	return hex.EncodeToString(sum[:8])
}
