package ingress

import (
	"context"
	"encoding/json"
	"maps"
	"net/http"
	"slices"
	"time"

	"github.com/purser-billing/purser/events"
	"github.com/purser-billing/purser/events/spelling"
)

// The types of events whose source is [events.Activity].
const (
	// TypeActivity is checked and normalised activity.
	TypeActivity = "relay.activity"
	// TypeRefused is a message from the inbox that was not valid activity, with the reason.
	TypeRefused = "activity.refused"
	// typeUnknown is activity of a type that means nothing here, of which the operator is told.
	typeUnknown = "activity.unknown"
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
	Type        string `json:"type"`
	CreatedAt   int64  `json:"created_at"`
	Nanos       int    `json:"nanos,omitempty"`
	Relay       string `json:"relay,omitempty"`
	Plan        string `json:"plan,omitempty"`
	Status      string `json:"status,omitempty"`
	AtPeriodEnd bool   `json:"at_period_end,omitempty"`
	Purged      bool   `json:"purged,omitempty"`
	Email       string `json:"email,omitempty"`
}

// unknownActivity is the data of an event of type typeUnknown.
type unknownActivity struct {
	Type   string `json:"type"`
	Tenant string `json:"tenant"`
	Body   string `json:"body"`
}

// storedTypes maps each type that is understood to the one under which it is stored.
var storedTypes = map[string]string{
	"create_tenant": "create_tenant", "update_tenant": "update_tenant",
	"create_relay": "create_relay", "update_relay": "update_relay", "delete_relay": "delete_relay",
	"activate_relay": "activate_relay", "deactivate_relay": "deactivate_relay",
	"fail_relay_sync": "fail_relay_sync", "complete_relay_sync": "complete_relay_sync",
	// These are Caravel's.
	"purge_relay": "delete_relay", "mark_relay_delinquent": "update_relay", "unmark_relay_delinquent": "update_relay",
}

var knownTypes = slices.Sorted(maps.Keys(storedTypes))

func parseActivity(body []byte, now time.Time) (events.Event, error) {
	f, err := parseFields(body)
	if err != nil {
		return events.Event{}, err
	}
	f.alias("tenant", "tenant_pubkey")
	e := events.Event{Source: events.Activity, Type: TypeActivity, Time: now, ID: f.required("id"), Tenant: f.pubkey("tenant")}
	createdAt := f.time("created_at", now)
	a := activity{CreatedAt: createdAt.Unix(), Nanos: createdAt.Nanosecond(), Type: f.required("activity_type")}
	kind, known := spelling.Match(a.Type, knownTypes...)
	if known {
		a.read(f, kind)
	}
	switch {
	case f.err != nil:
		return events.Event{}, f.err
	case known || aboutSomethingElse(f):
		e.Data, err = json.Marshal(a)
	default:
		e.Data, err = json.Marshal(unknownActivity{Type: quote([]byte(a.Type)), Tenant: e.Tenant, Body: quote(body)})
		e.Type, e.Tenant = typeUnknown, ""
	}
	return e, err
}

// aboutSomethingElse reports whether activity says itself that it concerns no relay or tenant.
func aboutSomethingElse(f *fields) bool {
	var resource string
	_ = json.Unmarshal(f.member("resource_type"), &resource) // what is no string names nothing
	_, ours := spelling.Match(resource, "", "relay", "tenant")
	return !ours
}

func (a *activity) read(f *fields, kind string) {
	a.Type, a.Purged = storedTypes[kind], kind == "purge_relay"
	if a.Type == "create_tenant" || a.Type == "update_tenant" {
		a.Email = f.email("email")
		return
	}
	if _, ok := spelling.Match(f.optional("resource_type", maxIDBytes), "", "relay"); !ok {
		f.refuse("resource_type", `must be "relay" for this activity_type`)
	}
	f.alias("resource_id", "relay_id")
	f.alias("plan", "plan_id")
	snapshotErr := unpackSnapshot(f)
	a.Relay, a.Plan = f.required("resource_id"), f.optional("plan", maxIDBytes)
	switch a.Type {
	case "activate_relay":
		a.Status = statusActive
	case "deactivate_relay":
		a.Status = statusInactive
	case "delete_relay":
		a.Status = statusDeleted
	case "create_relay":
		a.Status = statedStatus(f, statusActive)
	default:
		a.Status = statedStatus(f, "")
	}
	if snapshotErr != nil && a.Plan == "" && a.Status == "" {
		f.refuse("snapshot", "must be a JSON object with plan and status")
	}
	if a.Type == "create_relay" {
		f.required("plan")
	}
	switch effective, ok := spelling.Match(f.optional("effective", maxIDBytes), "", "now", "period_end"); {
	case !ok:
		f.refuse("effective", "must be now or period_end")
	case effective == "period_end" && (a.Type != "update_relay" || a.Plan == ""):
		f.refuse("effective", "can be period_end only in an update_relay that names a plan")
	default:
		a.AtPeriodEnd = effective == "period_end"
	}
}

// unpackSnapshot takes the plan and the status from where Caravel keeps them.
func unpackSnapshot(f *fields) error {
	if f.member("snapshot") == nil {
		return nil
	}
	snapshot, err := f.object("snapshot")
	if err == nil {
		snapshot.alias("plan", "plan_id")
		f.supply("plan", snapshot.member("plan"))
		f.supply("status", snapshot.member("status"))
	}
	return err
}

func statedStatus(f *fields, otherwise string) string {
	status, ok := spelling.Match(f.optional("status", maxIDBytes), "", statusActive, statusInactive, statusDeleted, statusDelinquent)
	if !ok {
		f.refuse("status", "must be active, inactive, deleted or delinquent")
	}
	if status == "" || status == statusDelinquent {
		return otherwise
	}
	return status
}
