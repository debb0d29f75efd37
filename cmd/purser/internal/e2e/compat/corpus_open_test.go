//go:build compat

package compat_test

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/purser-billing/purser/cmd/purser/internal/app"
	"github.com/purser-billing/purser/cmd/purser/internal/jsondiff"
	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
)

// rows gives what the log was folded to, by table and key. It takes any version of the schema.
func (c *corpus) rows() map[string]string {
	c.t.Helper()
	all := map[string]string{}
	c.query(func(conn *pgx.Conn) {
		rows, _ := conn.Query(c.t.Context(), `
			SELECT 'catalog', state::text FROM purser.catalog
			UNION ALL SELECT 'tenant ' || id, state::text FROM purser.tenants
			UNION ALL SELECT 'receipt ' || command, receipt::text FROM purser.receipts
			UNION ALL SELECT 'attention ' || id, item::text FROM purser.attention
			UNION ALL SELECT 'plan ' || plan || ' ' || seq, change::text FROM purser.plan_changes
			UNION ALL SELECT 'payment ' || invoice, json_build_array(tenant, rail, amount, currency, paid_at)::text FROM purser.payments`)
		var key, content string
		pursertest.Must(pgx.ForEachRow(rows, []any{&key, &content}, func() error { all[key] = content; return nil }))(c.t)
	})
	return all
}

func TestCorpusOpensAsTheReleaseLeftIt(t *testing.T) {
	c := restoreCorpus(t)
	restored := c.rows()
	c.wantRecordedAnswers("from a backup")

	c.useReleasedDatabase()
	released := c.rows()
	wantSameRows(t, "from a backup", restored, released)
	c.wantRecordedAnswers("in place")
	c.verb("verify")

	c.verb("replay")
	wantSameRows(t, "by replay", c.rows(), released)
	c.wantRecordedAnswers("by replay")

	wantStoppedMidway(t, released)
}

// maxReports keeps one fault that touches every tenant readable.
const maxReports = 12

func report(t *testing.T, how string, places []string) {
	t.Helper()
	if len(places) > 0 {
		t.Errorf("%s, %d places differ:\n%s", how, len(places), strings.Join(places[:min(len(places), maxReports)], "\n"))
	}
}

func wantSameRows(t *testing.T, how string, got, released map[string]string) {
	t.Helper()
	var places []string
	for _, key := range slices.Sorted(maps.Keys(released)) {
		if got[key] != released[key] {
			places = append(places, key+": "+cmp.Or(strings.Join(differences(released[key], got[key]), "; "), "its fields are in another order"))
		}
	}
	for _, key := range missing(slices.Sorted(maps.Keys(got)), slices.Collect(maps.Keys(released))) {
		places = append(places, key+" is new: "+got[key])
	}
	report(t, how, places)
}

func (c *corpus) wantRecordedAnswers(how string) {
	c.t.Helper()
	var places []string
	c.withoutWorker(func(*app.App) {
		for _, path := range slices.Sorted(maps.Keys(c.Answers)) {
			var answer bytes.Buffer
			json.HTMLEscape(&answer, []byte(c.Admin().Get(path).OK().Body)) // as the recorded ones are
			for _, place := range changed(string(c.Answers[path]), answer.String()) {
				places = append(places, path+": "+place)
			}
		}
	})
	report(c.t, "in the API's answers "+how, places)
}

// wantStoppedMidway holds the corpus to what it is for.
func wantStoppedMidway(t *testing.T, rows map[string]string) {
	t.Helper()
	for mark, least := range map[string]int{
		`"created_at"`: 200, `"status":"open"`: 20, `"credits"`: 10, `"unbilled"`: 3, `"paused":true`: 10, `"pending"`: 30,
		`"suspension"`: 10, `"refunds"`: 5, `"held":true`: 3, `"checkout"`: 3, `"status":"trialing"`: 5,
	} {
		found := 0
		for key, row := range rows {
			if strings.HasPrefix(key, "tenant ") && strings.Contains(row, mark) {
				found++
			}
		}
		if found < least {
			t.Errorf("%d tenants have %s, want %d or more", found, mark, least)
		}
	}
}

// differences is [changed] with new fields counted too.
func differences(stored, present string) (places []string) {
	for _, change := range jsondiff.Compare(stored, present) {
		places = append(places, fmt.Sprintf("%s was %.200q and is %.200q", change.Path, change.A, change.B))
	}
	return places
}
