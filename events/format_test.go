package events

import (
	"bytes"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"testing"

	"github.com/nats-io/nats.go"
)

func TestLabelsKeepTheFormat(t *testing.T) {
	const rest = "|fact|1797768000|0|0|f1|noted||||"
	for position, want := range map[string]int{"7": 1, "7/1": 1, "7/2": 2, "7/3": 0, "7/0": 0, "7/": 0} {
		e, err := parseLabel(position+rest, nil)
		if e.Format != want || (err == nil) != (want != 0) {
			t.Errorf("%s gives format %d (%v), want %d", position, e.Format, err, want)
		}
	}
	equal(t, new(Event{Seq: 7, Source: Fact, ID: "f1", Type: "noted", Time: noon}).label(), "7/2"+rest)
}

func TestAFactsTenantIsStoredOnceInItsEnvelope(t *testing.T) {
	e := Event{Source: Fact, ID: "alice/7", Type: "noted", Time: noon, Tenant: "alice"}
	equal(t, e.envelope(), "1797768000|0|0|alice/7|noted|%|||")
	e.Format = 1
	equal(t, e.envelope(), "1797768000|0|0|alice/7|noted|alice|||")
}

func TestTheDictionaryNeverChanges(t *testing.T) {
	equal(t, fmt.Sprintf("%x", sha256.Sum256(dictionary)), "b4f2a92bfbd8659810b5e5884acc0fba8c66bf780bf7b54cb870244bb080ca10")
}

// Backups hold events unpacked, so the baselines of releases do not cover this.
func TestARecordOfFormat2AsItLiesInTheStreamIsRead(t *testing.T) {
	packed, err := hex.DecodeString("28b52ffd0100014d010054016b3166323232323530303230333939626562227d7d050008c5470aca24281313021212fd102208")
	check(t, err)
	got, err := decode(9, &nats.Msg{Subject: "purser.log.fact", Data: packed, Header: nats.Header{
		"Nats-Msg-Id": {"fact:alice/7"}, "Purser-Version": {"2"}, "Purser-Event": {"1797768000|0|3|%|write.intended|%|||"},
	}}, "")
	check(t, err)
	equal(t, got, Event{
		Seq: 9, Format: 2, Source: Fact, ID: "alice/7", Type: "write.intended", Time: noon, Tenant: "alice", Cause: 3,
		Data: []byte(`{"key":"k1","write":"invoice.mark_paid","args":{"invoice":"in_1","hash":"f222","amount":2500},"basis":{"seq":2039,"plans":2,"digest":"9beb"}}`),
	})
}

func TestBodiesComeBackByteForByte(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	wordy := bytes.Repeat([]byte(`  "amount_due": 500,`+"\r\n\xff"), 300)
	noise := make([]byte, 5000)
	_, _ = rand.Read(noise)
	var want []Event
	for _, c := range []struct {
		format int
		body   []byte
		packed bool
	}{
		{2, wordy, true},
		{2, noise, false},
		{2, []byte("short"), false},
		{2, frameMagic, true},
		{2, tight.pack(wordy), true},
		{1, wordy, false},
		{1, tight.pack(wordy), false},
	} {
		e := Event{Seq: uint64(len(want) + 1), Source: Stripe, ID: fmt.Sprint(len(want)), Type: "t", Time: noon, Format: c.format, Data: c.body}
		if packed := !bytes.Equal(e.message(tight).Data, c.body); packed != c.packed {
			t.Errorf("event %d is packed: %v, want %v", e.Seq, packed, c.packed)
		}
		want = append(want, e)
	}
	f.fill(want)
	equal(t, f.all(), want)

	for i := range want {
		want[i].Data = nil
	}
	var bare []Event
	for batch, err := range f.Read(t.Context(), ReadOptions{Bare: Stripe}) {
		check(t, err)
		bare = append(bare, batch...)
	}
	equal(t, bare, want)
}

func TestEitherPackerGivesWhatUnpacksToTheBody(t *testing.T) {
	for name, p := range map[string]packer{"tight": tight, "quick": quick} {
		packed := p.pack(dictionary)
		body, err := unpack(packed)
		if err != nil || !bytes.Equal(body, dictionary) || len(packed) > len(dictionary)/10 {
			t.Errorf("%s packs the dictionary to %d bytes, which unpack to %d of %d (%v)", name, len(packed), len(body), len(dictionary), err)
		}
	}
}

func TestABodyThatDoesNotUnpackIsDamage(t *testing.T) {
	e := Event{Source: Fact, ID: "f1", Type: "noted", Time: noon, Data: make([]byte, maxBodyBytes+1)}
	tooLarge, cut := e.message(tight), e.message(tight)
	cut.Data = cut.Data[:10]
	for _, m := range []*nats.Msg{tooLarge, cut} {
		_, err := decode(7, m, "")
		if damage, ok := errors.AsType[*EnvelopeError](err); !ok || damage.Seq != 7 {
			t.Errorf("a body of %d bytes gives %v, want damage at 7", len(m.Data), err)
		}
	}
}
