package ingress

import (
	"context"
	"encoding/json"
	"net/http"
	"strings"
	"time"

	"github.com/purser-billing/purser/events"
)

// The types of events whose source is [events.Activity].
const (
	// TypeActivity is checked and normalised activity.
	TypeActivity = "relay.activity"
	// TypeRefused is a message from the inbox that was not valid activity, with the reason.
	TypeRefused = "activity.refused"
)

const (
	statusActive   = "active"
	statusInactive = "inactive"
	statusDeleted  = "deleted"
	// statusDelinquent is billing's own mark, which a relay service may echo and cannot set.
	statusDelinquent = "delinquent"
)

// ActivityError says why activity was refused. It never quotes the activity.
type ActivityError struct {
	// Field is the JSON member at fault, or "body" for the whole.
	Field   string
	Problem string
}

func (e *ActivityError) Error() string { return e.Field + " " + e.Problem }

// ActivityHandler takes the same JSON as the subject relay.activity. It does not
// authenticate: wrap it. It answers 422 with the field at fault, 413 above 64 KiB, and 503
// if the log does not confirm.
func (in *Ingress) ActivityHandler() http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if body, ok := readBody(w, r, maxActivityBytes); ok {
			receipt, err := in.SubmitActivity(r.Context(), body)
			in.answer(w, r, receipt, err)
		}
	})
}

// SubmitActivity checks one activity and stores it. A refusal is an [*ActivityError], and stores nothing.
func (in *Ingress) SubmitActivity(ctx context.Context, body []byte) (events.Receipt, error) {
	e, err := parseActivity(body, in.now())
	if err != nil {
		return events.Receipt{}, err
	}
	return in.store(ctx, e)
}

// activity is the data of an event of type [TypeActivity].
type activity struct {
	Type      string `json:"type"`
	CreatedAt int64  `json:"created_at"`
	Relay     string `json:"relay,omitempty"`
	Plan      string `json:"plan,omitempty"`
	Status    string `json:"status,omitempty"`
	Email     string `json:"email,omitempty"`
}

func parseActivity(body []byte, now time.Time) (events.Event, error) {
	f, err := parseFields(body)
	if err != nil {
		return events.Event{}, err
	}
	e := events.Event{
		Source: events.Activity,
		Type:   TypeActivity,
		Time:   now,
		ID:     f.required("id"),
		Tenant: f.pubkey("tenant"),
	}
	a := activity{CreatedAt: f.unixTime("created_at", now), Type: f.required("activity_type")}
	switch a.Type {
	case "create_tenant", "update_tenant":
		a.Email = f.email("email")
	case "create_relay":
		a.readRelay(f, statedStatus(f, statusActive))
		a.Plan = f.required("plan")
	case "activate_relay":
		a.readRelay(f, statusActive)
	case "deactivate_relay":
		a.readRelay(f, statusInactive)
	case "delete_relay":
		a.readRelay(f, statusDeleted)
	case "update_relay", "fail_relay_sync", "complete_relay_sync":
		a.readRelay(f, statedStatus(f, ""))
	}
	if f.err != nil {
		return events.Event{}, f.err
	}
	e.Data, err = json.Marshal(a)
	return e, err
}

func (a *activity) readRelay(f *fields, status string) {
	if kind := f.optional("resource_type", maxIDBytes); kind != "" && !strings.EqualFold(kind, "relay") {
		f.refuse("resource_type", `must be "relay" for this activity_type`)
	}
	a.Relay, a.Plan, a.Status = f.required("resource_id"), f.optional("plan", maxIDBytes), status
}

func statedStatus(f *fields, otherwise string) string {
	switch status := strings.ToLower(f.optional("status", maxIDBytes)); status {
	case statusActive, statusInactive, statusDeleted:
		return status
	case "", statusDelinquent:
	default:
		f.refuse("status", "must be active, inactive, deleted or delinquent")
	}
	return otherwise
}
