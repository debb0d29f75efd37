package events

import (
	"bytes"
	"testing"
)

func TestABundleGivesItsEventsBackOrFails(t *testing.T) {
	want := []Event{
		{Seq: 3, Format: 1, Source: Stripe, ID: "evt\n1", Type: "invoice.paid", Time: noon, Customer: "cus_1", Object: "in_1", Request: "a|b", Live: true},
		{Seq: 9, Format: 2, Source: Fact, ID: "alice/7", Type: "noted", Time: noon, Tenant: "alice", Cause: 3, Data: bytes.Repeat([]byte("\n\xff"), 200)},
		{Seq: 10, Format: 2, Source: Command, ID: "%", Type: "noted", Time: noon, Data: frameMagic},
	}
	var b Bundle
	for _, e := range want {
		b.Add(e)
	}
	packed := b.Pack()
	got, err := Unbundle(packed)
	check(t, err)
	equal(t, got, want)

	for i := range packed {
		changed := bytes.Clone(packed)
		changed[i] ^= 1
		for how, damaged := range map[string][]byte{"changed": changed, "cut": packed[:i]} {
			if _, err := Unbundle(damaged); err == nil {
				t.Errorf("a bundle %s at byte %d is taken", how, i)
			}
		}
	}
}
