package compat_test

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/projection"
	"github.com/purser-billing/purser/cmd/purser/internal/jsondiff"
	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/deploy/postgres/postgrestest"
	"github.com/purser-billing/purser/events"
	"github.com/purser-billing/purser/store"
)

// storySecret seals the simulated wallets in the stored backups.
var storySecret = strings.Repeat("5a", 32)

// state is what a log replays to. It is read through the store, so the tables may change.
type state struct {
	Catalog     *billing.Catalog                        `json:"catalog"`
	Tenants     []*billing.Tenant                       `json:"tenants"`
	Attention   []billing.Attention                     `json:"attention"`
	Revenue     []projection.Revenue                    `json:"revenue"`
	PlanChanges map[billing.PlanID][]billing.PlanChange `json:"plan_changes"`
	Receipts    []billing.Receipt                       `json:"receipts"`
	// Histories are each tenant's sequences, as text to keep the file short.
	Histories []string `json:"histories"`
}

func stateOf(t *testing.T, s *store.Store, log []events.Event) string {
	t.Helper()
	ctx := t.Context()
	_, catalog, err := s.Checkpoint(ctx)
	check(t, err)
	all := state{
		Catalog: catalog, Tenants: pursertest.Must(s.Tenants(ctx, "", 1000))(t), Attention: pursertest.Must(s.Attention(ctx, "", 1000))(t),
		Revenue: pursertest.Must(s.Revenue(ctx, 0))(t), PlanChanges: map[billing.PlanID][]billing.PlanChange{},
	}
	for plan := range catalog.Listings {
		all.PlanChanges[plan] = pursertest.Must(s.PlanChanges(ctx, plan))(t)
	}
	for _, tenant := range all.Tenants {
		all.Histories = append(all.Histories, fmt.Sprint(pursertest.Must(s.History(ctx, tenant.ID))(t)))
	}
	for _, event := range log {
		if event.Source == events.Command {
			receipt, _, err := s.Receipt(ctx, event.ID)
			check(t, err)
			all.Receipts = append(all.Receipts, receipt)
		}
	}
	return string(pursertest.Must(json.MarshalIndent(all, "", "\t"))(t)) + "\n"
}

func eventsIn(t *testing.T, backup string) []events.Event {
	t.Helper()
	file := pursertest.Must(os.Open(backup))(t)
	defer file.Close()
	found, err := events.FindInBackup(file, 1, 9_999)
	if len(found) == 0 {
		t.Fatalf("%s: %v", backup, err)
	}
	return found
}

// changed lists where a document no longer says what the stored one does. It may have more
// fields, but not more elements.
func changed(stored, present string) (places []string) {
	for _, change := range jsondiff.Compare(stored, present) {
		if change.A != "" || strings.HasSuffix(change.Path, "]") {
			places = append(places, fmt.Sprintf("%s was %.200q and is %.200q", change.Path, change.A, change.B))
		}
	}
	return places
}

func TestStoredBackupsReplayToTheirState(t *testing.T) {
	for _, backup := range baselines(t, "log.backup", func(path string) { recordStory(t, path) }) {
		env := map[string]string{"PURSER_DATA_DIR": t.TempDir(), "DATABASE_URL": postgrestest.NewDatabase(t), "PURSER_SECRET": storySecret}
		restored := pursertest.JSON[struct {
			Secrets    int `json:"sealed_secrets"`
			Unreadable int `json:"unreadable_secrets"`
		}](pursertest.Spawn(t, env, "restore", backup, "--json").Wait().Want(0))
		if restored.Secrets == 0 || restored.Unreadable > 0 {
			t.Errorf("%s: %d of %d wallets cannot be opened", backup, restored.Unreadable, restored.Secrets)
		}

		s := pursertest.Must(store.Open(t.Context(), env["DATABASE_URL"]))(t)
		t.Cleanup(s.Close)
		for _, place := range changed(read(t, stateBeside(backup)), stateOf(t, s, eventsIn(t, backup))) {
			t.Errorf("%s: %s", backup, place)
		}
	}
}

func stateBeside(backup string) string { return filepath.Join(filepath.Dir(backup), "state.json") }

// This covers the fields that leave no trace in the final state, such as an intent's arguments.
func TestStoredEventsKeepEveryField(t *testing.T) {
	for _, backup := range baselines(t, "log.backup", nil) {
		for _, event := range eventsIn(t, backup) {
			for _, place := range lostInDecoding(t, event) {
				t.Errorf("%s: event %d, %s: %s", backup, event.Seq, event.Type, place)
			}
		}
	}
}

func lostInDecoding(t *testing.T, event events.Event) []string {
	t.Helper()
	stored := event.Data
	switch event.Source {
	case events.Stripe, events.Repair:
		return nil
	case events.Command:
		var command struct{ Args json.RawMessage }
		check(t, json.Unmarshal(stored, &command))
		stored = command.Args
	default:
	}
	_, again, err := billing.Encode(billing.Decode(event.Type, stored))
	if err != nil {
		return []string{err.Error()}
	}
	return changed(string(stored), string(again))
}

func TestEveryEventTypeAndWriteIsInABaseline(t *testing.T) {
	var stored []events.Event
	for _, backup := range baselines(t, "log.backup", nil) {
		stored = append(stored, eventsIn(t, backup)...)
	}
	if gone := uncovered(t, stored); len(gone) > 0 {
		t.Fatalf("no stored log has %q: provoke them in story_test.go, and run make baseline for the coming release", gone)
	}

	fewer := slices.DeleteFunc(stored, func(e events.Event) bool {
		return e.Type == "tenant.warned" || strings.Contains(string(e.Data), `"refund.create"`)
	})
	if gone, want := uncovered(t, fewer), []string{"tenant.warned", "write refund.create"}; !slices.Equal(gone, want) {
		t.Errorf("with %q taken out, the check misses %q", want, gone)
	}
}

// uncovered lists the types of event and of write that a log has no example of.
func uncovered(t *testing.T, log []events.Event) []string {
	t.Helper()
	var stored []string
	for _, event := range log {
		stored = append(stored, event.Type, "source "+string(event.Source))
		if intent, ok := billing.Decode(event.Type, event.Data).(billing.Intent); ok {
			stored = append(stored, "write "+billing.WriteName(intent.Write))
		}
	}
	return missing(slices.Concat(billing.EventTypes(), writeNames(t), []string{"source stripe", events.TypeGap, events.TypeRepair}), stored)
}

// writeNames reads the table of writes, which billing does not export.
func writeNames(t *testing.T) (names []string) {
	t.Helper()
	_, table, _ := strings.Cut(read(t, root+"billing/codec.go"), "map[string]Write{")
	table, _, _ = strings.Cut(table, "})")
	for _, match := range regexp.MustCompile(`"(.+)":`).FindAllStringSubmatch(table, -1) {
		names = append(names, "write "+match[1])
	}
	if len(names) == 0 {
		t.Fatal("the table of writes has moved")
	}
	return names
}

func TestLogGuardsCanFail(t *testing.T) {
	const stored = `{"amount": 500, "relays": [{"id": "r1"}]}`
	for present, want := range map[string]int{
		`{"amount":500,"relays":[{"id":"r1","new":1}],"new":true}`: 0,
		`{"amount":501,"relays":[{"id":"r1"}]}`:                    1,
		`{"cents":500,"relays":[{"id":"r1"}]}`:                     1,
		`{"amount":500,"relays":[]}`:                               1,
		`{"amount":500,"relays":[{"id":"r1"},{"id":"r2"}]}`:        1,
	} {
		if got := changed(stored, present); len(got) != want {
			t.Errorf("%s: found %q, want %d", present, got, want)
		}
	}
	for name, data := range map[string]string{"type.removed": `{}`, "bolt11.shown": `{"field_since_renamed":"x"}`} {
		if len(lostInDecoding(t, events.Event{Source: events.Fact, Type: name, Data: []byte(data)})) == 0 {
			t.Errorf("%s %s went unnoticed", name, data)
		}
	}
}
