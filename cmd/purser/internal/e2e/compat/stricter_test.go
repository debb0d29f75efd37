//go:build compat

package compat_test

import (
	"encoding/json"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/stripe/stripetest"
)

const historyChanged billing.AttentionKind = "history-changed"

// buildStricterRelease builds a Purser whose fold refuses to put anyone on an account plan,
// as a careless release might: for the commands in the log too.
func buildStricterRelease(t *testing.T) (binary string) {
	t.Helper()
	const (
		rule     = "func (c SetPlan) apply(f *fold) {\n"
		stricter = `if c.Plan != nil { f.reject(CodeInvalid, "account plans are sold at Checkout"); return }` + "\n"
	)
	source, dir := pursertest.Must(filepath.Abs(root+"billing/account.go"))(t), t.TempDir()
	if !strings.Contains(read(t, source), rule) {
		t.Fatalf("%s no longer has %q", source, rule)
	}
	patched, overlay, binary := filepath.Join(dir, "account.go"), filepath.Join(dir, "overlay.json"), filepath.Join(dir, "purser")
	write(t, patched, strings.Replace(read(t, source), rule, rule+stricter, 1))
	write(t, overlay, string(pursertest.Must(json.Marshal(struct{ Replace map[string]string }{map[string]string{source: patched}}))(t)))
	if output, err := exec.CommandContext(t.Context(), "go", "build", "-overlay", overlay, "-o", binary, root+"cmd/purser").CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	return binary
}

// replayWith leaves the state as that binary folds it. The rule that it changes is the fold's
// alone, so the worker of this process then does what the binary's would.
func replayWith(t *testing.T, binary string, p *pursertest.Purser) {
	t.Helper()
	p.Options.SkipVerify = true
	replay := exec.CommandContext(t.Context(), binary, "replay")
	replay.Dir, replay.Env = t.TempDir(), []string{"PURSER_DATA_DIR=" + p.DataDir, "DATABASE_URL=" + p.DatabaseURL}
	if output, err := replay.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
}

func wantHeld(t *testing.T, p *pursertest.Purser, id billing.TenantID, name string, before, after stripetest.Books) {
	t.Helper()
	text := func(books stripetest.Books) string {
		books.Contents = nil // those of the corpus are every tenant's
		return string(pursertest.Must(json.Marshal(books))(t))
	}
	report(t, "at Stripe for "+name, differences(text(before), text(after)))
	if !slices.ContainsFunc(p.Attention(), func(item billing.Attention) bool { return item.Tenant == id && item.Kind == historyChanged }) {
		t.Errorf("%s is not under attention", name)
	}
}

func TestStricterRuleChangesNothingAtStripe(t *testing.T) {
	binary := buildStricterRelease(t)

	t.Run("format 1", func(t *testing.T) {
		c := restoreCorpus(t)
		before, released := c.booksByTenant(), c.rows()
		replayWith(t, binary, c.Purser)
		c.upgrade()
		after, affected := c.booksByTenant(), 0
		for _, l := range c.Lives {
			if l.does("account team") && strings.Contains(released["tenant "+string(l.ID)], `"account":{"plan":"team"`) {
				wantHeld(t, c.Purser, l.ID, l.Name, before[l.ID], after[l.ID])
				affected++
			}
		}
		if affected < 6 {
			t.Errorf("the rule touches only %d tenants", affected)
		}
	})

	t.Run("format 2", func(t *testing.T) {
		p := pursertest.Start(t, pursertest.Options{Config: settingsFile})
		ada, bo := p.NewTenant("Ada"), p.NewTenant("Bo")
		for _, tenant := range []*pursertest.Tenant{ada, bo} {
			tenant.AddCard(stripetest.Succeeds)
			p.Settle()
			tenant.CreateRelay("garden", "basic")
			p.Settle()
		}
		ada.Put(ada.Path+"/subscription", `{"plan": "team"}`).OK()
		p.Advance(pursertest.Day)
		before := ada.Books()

		p.Stop()
		replayWith(t, binary, p)
		p.Restart()
		for _, tenant := range []*pursertest.Tenant{ada, bo} {
			tenant.CreateRelay("attic", "basic")
		}
		p.Advance(pursertest.Day)
		wantHeld(t, p, ada.ID, "Ada", before, ada.Books())
		bo.WantItems(2, 0)
		bo.WantAttention()
	})
}
