package ingress

import (
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"

	"github.com/nbd-wtf/go-nostr/nip19"

	"github.com/purser-billing/purser/events"
)

func relayCreated(n int) string {
	return fmt.Sprintf(`{"id":"a%d","tenant":%q,"created_at":1797724800,"activity_type":"create_relay",`+
		`"resource_type":"relay","resource_id":"r1","plan":"basic"}`, n, alice)
}

// with overrides members of a valid activity: of two with one name, the later counts.
func with(members string) []byte {
	return []byte(strings.TrimSuffix(relayCreated(1), "}") + "," + members + "}")
}

func TestActivityIsNormalised(t *testing.T) {
	for _, tc := range []struct{ kind, members, want string }{
		{"create_relay", `"status":null`, `,"relay":"r1","plan":"basic","status":"active"`},
		{"create_relay", `"status":"Inactive"`, `,"relay":"r1","plan":"basic","status":"inactive"`},
		{"create_relay", `"status":"delinquent","email":"a@b.example"`, `,"relay":"r1","plan":"basic","status":"active"`},
		{"activate_relay", `"status":"inactive","plan":null`, `,"relay":"r1","status":"active"`},
		{"deactivate_relay", `"status":"active"`, `,"relay":"r1","plan":"basic","status":"inactive"`},
		{"delete_relay", `"plan":""`, `,"relay":"r1","status":"deleted"`},
		{"update_relay", `"plan":"growth","Plan":"x","extra":[{}]`, `,"relay":"r1","plan":"growth"`},
		{"update_relay", `"status":"delinquent","resource_id":"r 1.*"`, `,"relay":"r 1.*","plan":"basic"`},
		{"fail_relay_sync", `"created_at":"2026-12-20T01:00:00.5+01:00"`, `,"nanos":500000000,"relay":"r1","plan":"basic"`},
		{"complete_relay_sync", `"status":"active","created_at":1797724800.9`, `,"nanos":900000000,"relay":"r1","plan":"basic","status":"active"`},
		{"create_tenant", `"email":" a@b.example"`, `,"email":"a@b.example"`},
		{"update_tenant", `"resource_type":"tenant"`, ``},
		{"update_relay", `"created_at":"1797724800","plan":null,"planId":"growth"`, `,"relay":"r1","plan":"growth"`},
		{"update_relay", `"created_at":"2026-12-20","snapshot":7`, `,"relay":"r1","plan":"basic"`},
		{"paint_invoice", `"resource_type":"invoice","resource_id":7,"status":{},"email":"?"`, ``},
	} {
		e, err := parseActivity(with(fmt.Sprintf(`"activity_type":%q,%s`, tc.kind, tc.members)), billingTime)
		check(t, err)
		equal(t, string(e.Data), fmt.Sprintf(`{"type":%q,"created_at":1797724800%s}`, tc.kind, tc.want))
	}
}

func TestEverySpellingOfATypeIsOneType(t *testing.T) {
	want, err := parseActivity([]byte(relayCreated(1)), billingTime)
	check(t, err)
	for _, kind := range []string{"CREATE_RELAY", "createRelay", "create-relay", "Create Relay"} {
		got, err := parseActivity(with(fmt.Sprintf(`"activity_type":%q`, kind)), billingTime)
		check(t, err)
		equal(t, got, want)
	}
}

func TestCaravelsRowsAreReadAsTheyAre(t *testing.T) {
	for _, tc := range []struct{ kind, snapshot, stored, want string }{
		{"create_relay", `{"resource_type":"relay","plan":"basic","status":"active"}`, "create_relay", `"plan":"basic","status":"active"`},
		{"update_relay", `{"plan_id":"growth","status":"inactive"}`, "update_relay", `"plan":"growth","status":"inactive"`},
		{"update_relay", `"{\"plan\":\"growth\",\"status\":\"active\"}"`, "update_relay", `"plan":"growth","status":"active"`},
		{"purge_relay", `{"plan":"basic","status":"active"}`, "delete_relay", `"plan":"basic","status":"deleted","purged":true`},
		{"mark_relay_delinquent", `{"plan":"basic","status":"delinquent"}`, "update_relay", `"plan":"basic"`},
		{"unmark_relay_delinquent", `{"plan":"basic","status":"active"}`, "update_relay", `"plan":"basic","status":"active"`},
	} {
		e, err := parseActivity(fmt.Appendf(nil, `{"id":"a1","seq":4,"tenant_pubkey":%q,"created_at":1797724800,"activity_type":%q,`+
			`"relay_id":"r1","billed_at":null,"snapshot":%s}`, alice, tc.kind, tc.snapshot), billingTime)
		check(t, err)
		equal(t, e.Tenant+string(e.Data), fmt.Sprintf(`%s{"type":%q,"created_at":1797724800,"relay":"r1",%s}`, alice, tc.stored, tc.want))
	}
}

func TestAnUnknownTypeIsKeptForTheOperator(t *testing.T) {
	e, err := parseActivity(with(`"activity_type":"paint_relay","key":"sk_live_123"`), billingTime)
	check(t, err)
	var kept unknownActivity
	check(t, json.Unmarshal(e.Data, &kept))
	equal(t, []string{e.Type, e.ID, e.Tenant}, []string{typeUnknown, "a1", ""})
	equal(t, kept, unknownActivity{Type: "paint_relay", Tenant: alice, Body: string(with(`"activity_type":"paint_relay","key":"[redacted]"`))})
}

func TestEverySpellingOfATenantIsOneTenant(t *testing.T) {
	npub, err := nip19.EncodePublicKey(alice)
	check(t, err)
	for _, spelling := range []string{alice, strings.ToUpper(alice), npub, strings.ToUpper(npub), " " + npub, "nostr:" + npub} {
		e, err := parseActivity(with(fmt.Sprintf(`"tenant":%q`, spelling)), billingTime)
		check(t, err)
		equal(t, e.Tenant, alice)
	}
}

func TestRefusalsNameTheField(t *testing.T) {
	nsec, err := nip19.EncodePrivateKey(alice)
	check(t, err)
	deep := func(levels int) string { return `"x":` + strings.Repeat("[", levels) + strings.Repeat("]", levels) }
	for members, want := range map[string]string{
		`"id":null`:       "id is required",
		`"id":7`:          "id must be a string",
		`"id":"a\u0000"`:  "id has a control character",
		`"id":"a\r\nb"`:   "id has a control character",
		"\"id\":\"\xff\"": "id is not valid UTF-8",
		`"id":"\ud800"`:   "id is not valid UTF-8",

		`"id":"` + strings.Repeat("x", 129) + `"`: "id is longer than 128 bytes",

		`"tenant":"abcd"`:            "tenant must be a public key",
		`"tenant":"npub1qqqq"`:       "tenant must be a public key",
		`"tenant":"` + nsec + `"`:    "tenant must be a public key",
		`"created_at":null`:          "created_at is required",
		`"created_at":1797724800000`: "created_at is more than a year ahead",
		`"created_at":1e999`:         "created_at must be Unix seconds",
		`"created_at":"yesterday"`:   "created_at must be Unix seconds",
		`"created_at":0`:             "created_at must be after 1970",
		`"activity_type":""`:         "activity_type is required",
		`"resource_type":"tenant"`:   "resource_type must be",
		`"resource_id":""`:           "resource_id is required",
		`"plan":null`:                "plan is required",
		`"status":"sleeping"`:        "status must be",

		`"activity_type":"update_tenant","email":"nobody"`: "email must be",

		`"activity_type":"update_relay","plan":null,"snapshot":"{"`: "snapshot must be a JSON object",

		`"x":`:         "body is not valid JSON",
		deep(maxDepth): "body is nested more than 32",

		`"x":"` + strings.Repeat("x", maxActivityBytes) + `"`: "body is larger than 65536 bytes",
	} {
		if _, err := parseActivity(with(members), billingTime); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%.60s: got %v, want %q", members, err, want)
		}
	}
	_, err = parseActivity(with(deep(maxDepth-1)), billingTime)
	check(t, err)
}

func TestActivityOverHTTP(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	post := func(body []byte) reply { return f.post("/activity", strings.NewReader(string(body)), "") }
	wantRefusal(t, post(with(`"plan":""`)), 422, "invalid-activity", "plan is required")
	wantRefusal(t, post([]byte(`[]`)), 422, "invalid-activity", "body must be one JSON object")
	wantRefusal(t, post(make([]byte, maxActivityBytes+1)), 413, "too-large", "65536 bytes")
	equal(t, post(with(`"id":"a b.*.>"`)), stored(1, false))
	equal(t, post(append([]byte("\uFEFF"), with(`"id":"a b.*.>"`)...)), stored(1, true))
	equal(t, f.all(), []events.Event{{
		Seq: 1, Format: 2, Source: events.Activity, ID: "a b.*.>", Type: TypeActivity, Time: billingTime, Tenant: alice,
		Data: []byte(`{"type":"create_relay","created_at":1797724800,"relay":"r1","plan":"basic","status":"active"}`),
	}})
}

// FuzzActivity checks that input is either refused and safely quoted, or accepted in a
// form that is clean and that says the same when it is submitted again.
func FuzzActivity(f *testing.F) {
	for _, members := range []string{
		`"x":1`, `"id":"\u0000"`, `"created_at":"2026-12-20T00:00:00Z"`, `"activity_type":"update_tenant","email":"a@b.example"`,
		`"tenant":"npub14w46h2at4w46h2at4w46h2at4w46h2at4w46h2at4w46h2at4w4scf6zts"`, `"tenant":"nsec1abc"`,
	} {
		f.Add(with(members))
	}
	pubkey := regexp.MustCompile(`^[0-9a-f]{64}$`)
	f.Fuzz(func(t *testing.T, body []byte) {
		e, err := parseActivity(body, billingTime)
		if _, refused := errors.AsType[*ActivityError](err); refused {
			if q := quote(body); !utf8.ValidString(q) || strings.Contains(q, "\x00") || len(q) > maxQuotedBytes+len("…") {
				t.Fatalf("quoted as %q", q)
			}
			return
		}
		check(t, err)
		var a activity
		check(t, json.Unmarshal(e.Data, &a))
		if e.Type == typeUnknown || storedTypes[a.Type] == "" || a.Purged {
			return // these are not stored in the form in which they came
		}
		texts := e.ID + a.Type + a.Relay + a.Plan + a.Email
		if !pubkey.MatchString(e.Tenant) || e.ID == "" || !utf8.ValidString(texts) || strings.ContainsFunc(texts, unicode.IsControl) {
			t.Fatalf("accepted as %+v", e)
		}
		resubmitted, err := json.Marshal(struct {
			activity
			ID       string `json:"id"`
			At       string `json:"created_at"`
			Tenant   string `json:"tenant"`
			Kind     string `json:"activity_type"`
			Resource string `json:"resource_id"`
		}{a, e.ID, fmt.Sprintf("%d.%09d", a.CreatedAt, a.Nanos), e.Tenant, a.Type, a.Relay})
		check(t, err)
		again, err := parseActivity(resubmitted, billingTime)
		check(t, err)
		equal(t, again, e)
	})
}
