package web

import (
	"net/url"
	"slices"
	"strconv"

	"github.com/purser-billing/purser/billing/ops"
)

const entriesAPage = 100

// timeline is a page of a tenant's story, newest first.
type timeline struct {
	Entries []timelineEntry
	// Routine says that routine entries are shown too.
	Routine bool
	// Newer says that this is not the first page, and Older is where the next one starts.
	Newer bool
	Older uint64
}

type timelineEntry struct {
	ops.Entry
	// Because is the entry that caused this one, and Elsewhere says that it is on another page.
	Because   *ops.Entry
	Elsewhere bool
}

// timelineOf starts at the sequence in the query's "at", or else at the newest entry.
func timelineOf(story ops.Story, query url.Values) *timeline {
	t := &timeline{Routine: query.Get("routine") == "true"}
	entries := story.Entries
	if !t.Routine {
		entries = story.Highlights()
	}
	end := len(entries)
	if at, err := strconv.ParseUint(query.Get("at"), 10, 64); err == nil {
		if i := slices.IndexFunc(entries, func(e ops.Entry) bool { return e.Seq > at }); i >= 0 {
			end, t.Newer = i, true
		}
	}
	start := max(0, end-entriesAPage)
	if start > 0 {
		t.Older = entries[start-1].Seq
	}
	for _, e := range slices.Backward(entries[start:end]) {
		entry := timelineEntry{Entry: e}
		if e.Author == string(story.State.Tenant.ID) {
			entry.Author = "the tenant"
		}
		if i := slices.IndexFunc(entries, func(cause ops.Entry) bool { return cause.Seq == e.Cause }); i >= 0 {
			entry.Because, entry.Elsewhere = &entries[i], i < start
		}
		t.Entries = append(t.Entries, entry)
	}
	return t
}
