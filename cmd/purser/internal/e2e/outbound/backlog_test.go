package outbound_test

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
)

func TestWebhooksBeyondTheLimitWaitInTheLog(t *testing.T) {
	t.Parallel()
	const limit = 256 << 10
	// A relay on this plan adds 4 KiB to each event about entitlements.
	var features []string
	for i := range 64 {
		features = append(features, fmt.Sprintf(`"%064d"`, i))
	}
	r := newReceiver(t)
	p := pursertest.Start(t, pursertest.Options{
		Config: "[[plans]]\nid = \"free\"\nfeatures = [" + strings.Join(features, ",") + "]", Env: r.settings(),
	})
	ada := p.NewTenant("Ada")
	for i := range 15 {
		ada.CreateRelay(fmt.Sprint("free", i), "free")
	}
	p.Settle()
	overflow := func(prefix string, changes int) {
		r.down.Store(true)
		for i := range changes {
			ada.CreateRelay(fmt.Sprint(prefix, i), "free")
			p.Settle()
		}
	}

	overflow("a", 6)
	suspend(t, p, owe(p, ada))
	if size := len(pursertest.Must(json.Marshal(ada.State().Tenant.Webhooks))(t)); size > limit || size < limit/2 {
		t.Errorf("the state holds %d bytes of webhooks", size)
	}
	r.down.Store(false)
	p.Advance(time.Hour)
	pursertest.Same(t, "webhooks", r.events(t, ada), ada.Outbound(""))

	t.Log("turning webhooks off drops those in the log too")
	taken := len(r.deliveries())
	overflow("b", 3)
	for _, env := range []map[string]string{nil, r.settings()} {
		p.Options.Env = env
		p.Restart()
		p.Settle()
		r.down.Store(false)
	}
	p.Advance(time.Hour)
	pursertest.Same(t, "webhooks", len(r.deliveries()), taken)
}
