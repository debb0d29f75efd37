package doctor

import (
	"os"
	"regexp"
	"slices"
	"testing"

	"github.com/purser-billing/purser/billing"
)

func TestTheEventsAskedForAreHeededAndDocumented(t *testing.T) {
	for _, event := range WebhookEvents {
		if !(billing.Webhook{Type: event, Object: "x"}).Concerns(new(billing.Catalog)) {
			t.Errorf("billing ignores %s", event)
		}
	}
	page, err := os.ReadFile("../../../../docs/going-live.md")
	if err != nil {
		t.Fatal(err)
	}
	block := regexp.MustCompile("(?s)```text\n(.*?)```").FindStringSubmatch(string(page))[1]
	documented := regexp.MustCompile(`\S+`).FindAllString(block, -1)
	if slices.Sort(documented); !slices.Equal(documented, slices.Sorted(slices.Values(WebhookEvents))) {
		t.Errorf("the page lists %v", documented)
	}
}
