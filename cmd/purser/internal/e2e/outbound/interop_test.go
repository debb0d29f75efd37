//go:build interop

package outbound_test

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/deploy/interop"
)

func TestInteropNpmVerifiesTheWebhooks(t *testing.T) {
	r := newReceiver(t)
	p, peers := start(t, r.settings()), interop.Start(t)
	ada := p.NewTenant("Ada")
	ada.CreateRelay("Zoë's <relay> ⚡", "basic")
	p.Settle()

	events, deliveries := ada.Outbound(""), r.deliveries()
	if len(deliveries) == 0 || len(deliveries) != len(events) {
		t.Fatalf("%d webhooks for %d events", len(deliveries), len(events))
	}
	for i, d := range deliveries {
		for _, key := range []string{secret, oldSecret} {
			pursertest.Same(t, "verdict", peers.VerifyWebhook(key, d.header, d.body), events[i].ID)
		}
		altered := bytes.Replace(d.body, []byte("purser."), []byte("Purser."), 1)
		pursertest.Same(t, "verdict on another body", peers.VerifyWebhook(secret, d.header, altered), "refused: No matching signature found")
	}
}

func TestInteropTheManualsRelayServiceRuns(t *testing.T) {
	p := start(t, nil)
	manual := pursertest.Must(os.ReadFile("../../../../../docs/relay-service.md"))(t)
	example := regexp.MustCompile("(?s)```js\n(.*?)```").FindSubmatch(manual)
	if example == nil {
		t.Fatal("the manual has no example")
	}
	program := filepath.Join(t.TempDir(), "service.mjs")
	if err := os.WriteFile(program, example[1], 0o600); err != nil {
		t.Fatal(err)
	}

	ada := p.NewTenant("Ada")
	var output pursertest.Buffer
	node := exec.CommandContext(t.Context(), "node", program, string(ada.ID))
	node.Env = []string{"PURSER_URL=" + p.Env["PURSER_URL"], "PURSER_RELAY_TOKEN=" + p.Env["PURSER_RELAY_TOKEN"]}
	node.Stdout, node.Stderr = &output, t.Output()
	if err := node.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = node.Wait() }) // it reports only that the test's context ended it
	printed := func(text string) {
		t.Helper()
		p.Eventually("the service to print "+text, func() bool { return strings.Contains(output.String(), text) })
	}

	printed("r1 may have 100 members")
	p.Advance(8 * pursertest.Day)
	printed("stop r1, and show its owner " + p.URL + "/pay/")
	p.Restart() // which must end the service's wait, and which it must ride out
	p.Settle()
	p.Pay(ada.Bolt11(ada.OpenInvoice().ID))
	p.Settle()
	printed("start r1")
	pursertest.Same(t, "stops", strings.Count(output.String(), "stop r1"), 1)
}
