package compat_test

import (
	"encoding/json"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
)

// The page's examples are what relay services are written against.
func TestRelayServiceSeesWhatItsPageShows(t *testing.T) {
	var examples []string
	for _, match := range regexp.MustCompile("(?s)```json\n(.*?)```").FindAllStringSubmatch(read(t, root+"docs/relay-service.md"), -1) {
		examples = append(examples, match[1])
	}
	activity, outbound, query, answer := examples[0], examples[1:4], examples[4], examples[5]

	p := pursertest.Start(t, pursertest.Options{})
	p.PublishRaw([]byte(activity))
	p.Advance(8 * pursertest.Day)
	invoice := p.Stripe.Books().Invoices[0].ID
	p.Pay(pursertest.Data[struct{ Bolt11 string }](p.Admin().Get("/invoices/" + invoice + "/bolt11")).Bolt11)
	p.Settle()

	reply := pursertest.Must(p.RelayNATS.RequestWithContext(t.Context(), "purser.query.entitlements", []byte(query)))(t)
	for _, place := range changed(answer, string(reply.Data)) {
		t.Errorf("the answer: %s", place)
	}
	for _, example := range outbound {
		var shown billing.Announcement
		check(t, json.Unmarshal([]byte(example), &shown))
		published := p.Outbound(shown.Subject)
		if !slices.ContainsFunc(published, func(got billing.Announcement) bool {
			got.ID, got.At = shown.ID, shown.At
			return len(changed(strings.ReplaceAll(example, "in_1", invoice), string(pursertest.Must(json.Marshal(got))(t)))) == 0
		}) {
			t.Errorf("nothing like %s among %s", example, pursertest.Must(json.Marshal(published))(t))
		}
	}
}
