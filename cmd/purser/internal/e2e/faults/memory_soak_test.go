//go:build linux && soak

package faults_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"
	"golang.org/x/sys/unix"

	"github.com/purser-billing/purser/cmd/purser/internal/datadir"
	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/deploy/sandbox"
)

const cappedTenants = 1000

// The process is purser demo, as only its clock can be moved. It is serve with the simulators
// inside, so they count against the cap too.
func TestSoakMonthUnderAMemoryCap(t *testing.T) {
	w := newWorld(t)
	w.embedPostgres()
	w.client.Timeout = 20 * time.Minute
	const settings = "[api]\nrate_limit = 0\n[backup]\ndir = \"backups\"\nevery = \"30s\"\nkeep = 2\n"
	check(t, os.WriteFile(filepath.Join(w.dir, "purser.toml"), []byte(settings), 0o600))
	server := w.purser("demo", "--empty")
	server.limit(unix.RLIMIT_DATA, memoryCap)
	w.route(w.published(datadir.URLVariable))
	underCap := func(stage string) {
		t.Helper()
		peak := server.peakMemory()
		if t.Logf("peak after %s: %d MiB", stage, peak>>20); peak > memoryCap {
			t.Fatalf("that is over the cap of %d MiB", memoryCap>>20)
		}
	}

	var joining errgroup.Group
	joining.SetLimit(16)
	for i := range cappedTenants {
		joining.Go(func() error { return w.joinDemo(i%2 == 0) })
	}
	check(t, joining.Wait())
	check(t, w.call(http.MethodPost, "/sandbox/advance", fmt.Sprintf(`{"seconds": %d}`, 32*24*3600)).want(http.StatusOK))
	underCap("a month")

	paid := map[string]int{}
	for _, payment := range pursertest.Must(get[[]sandbox.Payment](w, "/sandbox/payments"))(t) {
		paid[payment.Customer+payment.Wallet]++
	}
	for payer, times := range paid {
		check(t, unless(times == 2, "%s paid %d times, want once to start and once to renew", payer, times))
	}
	check(t, unless(len(paid) == cappedTenants, "%d tenants paid, want %d", len(paid), cappedTenants))

	for _, verb := range [][]string{{"replay"}, {"verify"}, {"backup", "month.backup"}} {
		w.purser(verb...).exits(0)
		underCap(verb[0])
	}
	own := pursertest.Must(filepath.Glob(filepath.Join(w.dir, "backups", "purser-*.backup")))(t)
	check(t, unless(len(own) > 0, "the server made no backup of its own"))
	server.stop()
}

// joinDemo makes a tenant with a wallet or a card, and one paid relay.
func (w *world) joinDemo(byWallet bool) (err error) {
	var made struct {
		Pubkey string `json:"pubkey"`
		NWCURL string `json:"nwc_url"`
	}
	do := func(method, path, body string) {
		if err == nil {
			a := w.call(method, path, body)
			if err = a.want(http.StatusOK); err != nil {
				err = fmt.Errorf("%s %s: %w", method, path, err)
			} else if strings.HasPrefix(path, "/sandbox/") {
				err = json.Unmarshal(a.Data, &made)
			}
		}
	}
	do(http.MethodPost, "/sandbox/tenants", `{"name": "Tenant"}`)
	do(http.MethodPost, "/tenants", fmt.Sprintf(`{"pubkey": %q}`, made.Pubkey))
	if byWallet {
		do(http.MethodPost, "/sandbox/wallets", `{"balance_sats": 1000000}`)
		do(http.MethodPut, "/tenants/"+made.Pubkey, fmt.Sprintf(`{"nwc_url": %q}`, made.NWCURL))
	} else {
		do(http.MethodPost, "/sandbox/cards", fmt.Sprintf(`{"tenant": %q, "outcome": "succeeds"}`, made.Pubkey))
	}
	do(http.MethodPost, "/activity", fmt.Sprintf(`{"id": %[1]q, "tenant": %[1]q, "created_at": %d, "activity_type": "create_relay",
		"resource_type": "relay", "resource_id": "first", "plan": "basic"}`, made.Pubkey, time.Now().Unix()))
	return err
}

// peakMemory is the most bytes that the process has had resident.
func (p *process) peakMemory() (bytes int64) {
	p.t.Helper()
	status := pursertest.Must(os.ReadFile(fmt.Sprintf("/proc/%d/status", p.cmd.Process.Pid)))(p.t)
	_, line, _ := strings.Cut(string(status), "VmHWM:")
	pursertest.Must(fmt.Sscan(line, &bytes))(p.t)
	return bytes << 10
}
