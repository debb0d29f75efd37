package ingress

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math/big"
	"net/http"
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/purser-billing/purser/events"
	"github.com/purser-billing/purser/events/spelling"
)

const (
	maxUsageBytes = 1 << 20
	maxReadings   = 1000
	maxValue      = 1_000_000_000_000_000_000
	// maxAhead allows for clocks that differ. A reading from the future would make a
	// counter's true ones look like a restart.
	maxAhead = 24 * time.Hour
)

// Reading is what one of a relay's meters showed.
type Reading struct {
	Tenant, Relay, Meter string
	// At is in Unix seconds.
	Value, At int64
}

// sentReading takes any JSON, so that one bad reading fails no other.
type sentReading struct {
	Tenant json.RawMessage `json:"tenant"`
	Relay  json.RawMessage `json:"relay"`
	Meter  json.RawMessage `json:"meter"`
	Value  json.RawMessage `json:"value"`
	At     json.RawMessage `json:"at"`
}

// parseReadings gives the good readings of a message, and names the fault of each other one.
func parseReadings(body []byte, now time.Time) (readings []Reading, faults []*ActivityError) {
	var message struct {
		Readings []sentReading `json:"readings"`
	}
	whole := func(field, problem string) ([]Reading, []*ActivityError) {
		return nil, []*ActivityError{{Field: field, Problem: problem}}
	}
	if len(body) > maxUsageBytes {
		return whole("body", fmt.Sprintf("is larger than %d bytes", maxUsageBytes))
	}
	// The decoder leaves an element that is no object empty, and goes on.
	err := json.Unmarshal(bytes.TrimPrefix(body, []byte("\uFEFF")), &message)
	switch {
	case message.Readings == nil && err != nil:
		return whole("body", `must be JSON such as {"readings": [...]}`)
	case message.Readings == nil:
		return whole("readings", "is required")
	case len(message.Readings) > maxReadings:
		return whole("readings", fmt.Sprintf("has more than %d elements", maxReadings))
	}
	readings = make([]Reading, 0, len(message.Readings))
	for i, sent := range message.Readings {
		if reading, fault := sent.check(now); fault != nil {
			fault.Field = fmt.Sprintf("readings[%d].%s", i, fault.Field)
			faults = append(faults, fault)
		} else {
			readings = append(readings, reading)
		}
	}
	return readings, faults
}

func (s sentReading) check(now time.Time) (r Reading, fault *ActivityError) {
	require := func(ok bool, field, problem string) {
		if !ok && fault == nil {
			fault = &ActivityError{Field: field, Problem: problem}
		}
	}
	name := func(field string, raw json.RawMessage) string {
		text := scalar(raw)
		require(text != "", field, "is required")
		require(bytes.HasPrefix(raw, []byte(`"`)), field, "must be a string")
		require(len(text) <= maxIDBytes && !strings.ContainsFunc(text, unprintable), field, "must be at most 128 bytes of text")
		return text
	}
	tenant, err := spelling.Pubkey(name("tenant", s.Tenant))
	if err != nil {
		require(false, "tenant", err.Error())
	}
	r = Reading{Tenant: tenant, Relay: name("relay", s.Relay), Meter: strings.ToLower(name("meter", s.Meter))}

	var whole bool
	r.Value, whole = wholeNumber(scalar(s.Value))
	require(whole && r.Value >= 0 && r.Value <= maxValue, "value", "must be a whole number from 0 to 10^18")

	at, latest := scalar(s.At), now.Add(maxAhead).Unix()
	require(at != "", "at", "is required")
	if r.At, err = strconv.ParseInt(at, 10, 64); err != nil || r.At < 1 || r.At > latest {
		moment, err := spelling.Time(at)
		if r.At = moment.Time.Unix(); err != nil {
			require(false, "at", err.Error())
		}
	}
	require(r.At <= latest, "at", "is more than a day ahead")
	return r, fault
}

func unprintable(c rune) bool { return c == unicode.ReplacementChar || unicode.IsControl(c) }

// scalar gives a string's text, nothing for null, and anything else as it was written.
func scalar(raw json.RawMessage) string {
	if len(raw) >= 2 && raw[0] == '"' && bytes.IndexByte(raw, '\\') < 0 {
		return string(raw[1 : len(raw)-1])
	}
	var text string
	if len(raw) > 0 && (raw[0] == '"' || raw[0] == 'n') && json.Unmarshal(raw, &text) == nil {
		return text
	}
	return string(raw)
}

var decimal = regexp.MustCompile(`^\d{1,20}(\.\d{1,20})?([eE][+-]?\d{1,2})?$`)

// wholeNumber also reads 2.4e9 and 7.0, as programs that have only floats write them.
func wholeNumber(text string) (int64, bool) {
	if n, err := strconv.ParseInt(text, 10, 64); err == nil || !decimal.MatchString(text) {
		return n, err == nil
	}
	n, _ := new(big.Rat).SetString(text)
	return n.Num().Int64(), n.IsInt() && n.Num().IsInt64()
}

// UsageHandler takes the same JSON as the subject relay.usage. It does not authenticate:
// wrap it. It answers 200 once the good readings are stored, and names the others. If there
// are only others it answers 422.
func (in *Ingress) UsageHandler(inbox *events.UsageInbox) http.Handler {
	type outcome struct {
		Accepted int      `json:"accepted"`
		Refused  []string `json:"refused"`
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, ok := readBody(w, r, maxUsageBytes)
		if !ok {
			return
		}
		readings, faults := parseReadings(body, in.now())
		if len(readings) == 0 && len(faults) > 0 {
			fail(w, http.StatusUnprocessableEntity, "invalid-usage", nameFaults(faults))
			return
		}
		if err := inbox.Put(r.Context(), body); err != nil {
			in.answer(w, r, events.Receipt{}, err)
			return
		}
		stored := outcome{Accepted: len(readings), Refused: []string{}}
		for _, fault := range faults {
			stored.Refused = append(stored.Refused, fault.Error())
		}
		w.Header().Set("Content-Type", "application/json")
		_ = json.NewEncoder(w).Encode(struct {
			Data outcome `json:"data"`
			Code string  `json:"code"`
		}{stored, "ok"})
	})
}

// AdmitReadings gives the good readings in a message of the usage inbox. If anything is at
// fault, it also gives the event that tells the operator.
func AdmitReadings(m events.InboxMessage, now time.Time) ([]Reading, *events.Event) {
	readings, faults := parseReadings(m.Data, now)
	if len(faults) == 0 {
		return readings, nil
	}
	r := refusal{Reason: "in a message of usage, " + nameFaults(faults), Body: quote(m.Data)}
	if m.Lost {
		r.Reason = "a message of usage was damaged in its inbox or deleted from it"
	}
	data, _ := json.Marshal(r) // two strings cannot fail
	return readings, &events.Event{Source: events.Activity, ID: m.ID, Type: TypeRefused, Time: now, Data: data}
}

func nameFaults(faults []*ActivityError) string {
	const most = 10
	var names []string
	for _, fault := range faults[:min(len(faults), most)] {
		names = append(names, fault.Error())
	}
	if len(faults) > most {
		names = append(names, fmt.Sprintf("and %d more", len(faults)-most))
	}
	return strings.Join(names, "; ")
}
