// Package pursertest runs the real Purser in a test: every role in this process, the
// sandbox's simulators on loopback sockets, an embedded NATS and a database of its own.
//
//	func TestMain(m *testing.M) { os.Exit(postgrestest.Run(m)) }
//
//	func TestWalletPays(t *testing.T) {
//		t.Parallel()
//		p := pursertest.Start(t, pursertest.Options{})
//		ada := p.NewTenant("Ada")
//		ada.ConnectWallet(100_000)
//		ada.CreateRelay("r1", "basic")
//		p.Settle()
//		p.Advance(31 * pursertest.Day)
//		if got := ada.Payments(); len(got) != 2 { ... }
//	}
//
// Helpers end the test when they fail. At its end, purser verify must pass.
package pursertest

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/purser-billing/purser/cmd/purser/internal/app"
	"github.com/purser-billing/purser/cmd/purser/internal/demo"
	"github.com/purser-billing/purser/cmd/purser/internal/settings"
	"github.com/purser-billing/purser/deploy/postgres/postgrestest"
	"github.com/purser-billing/purser/deploy/sandbox"
	"github.com/purser-billing/purser/events"
	"github.com/purser-billing/purser/store"
	"github.com/purser-billing/purser/stripe/stripetest"
	"github.com/purser-billing/purser/wallet/rate/ratetest"
	"github.com/purser-billing/purser/wallet/wallettest"
)

// Day is a day of billing time.
const Day = 24 * time.Hour

// patience bounds each wait. It is generous, as a test machine may be busy.
const patience = 4 * time.Minute

// Options change what is started. The zero value is the demo with no tenants.
type Options struct {
	// Config is the text of the TOML file. Stripe is given the prices that it names.
	Config string
	// Env holds settings by variable. They win over the sandbox's, as in NWC_URL=off.
	Env map[string]string
	// ReadTimeout and PayTimeout are the real time that a silent wallet costs. They are
	// 20 seconds by default, so that a busy machine does not pass for a silent wallet.
	// A wallet that is silent only about paying needs just a short PayTimeout.
	ReadTimeout, PayTimeout time.Duration
	// Stripe configures the simulator.
	Stripe stripetest.Config
	// Clock and WalletSeed are those of [sandbox.Config].
	Clock      func() time.Time
	WalletSeed uint64
	// SkipVerify leaves out the final purser verify, for a test that damages the state.
	SkipVerify bool
}

// Purser is a running instance, bound to the test that its helpers fail.
type Purser struct {
	*Instance
	t testing.TB
}

// Instance is what the tests of one Purser share.
type Instance struct {
	// The simulators outlive [Purser.Stop].
	Sandbox  *sandbox.Sandbox
	Stripe   *stripetest.Simulator
	Network  *wallettest.Network
	Relay    *wallettest.Relay
	Exchange *ratetest.Exchange

	// Options may be changed before [Purser.Restart].
	Options              Options
	DataDir, DatabaseURL string

	// These are renewed by [Purser.Restart]. Env is the data folder's env file. NATS has
	// every right, and RelayNATS those of the relay service.
	URL, AdminToken string
	Env             map[string]string
	App             *app.App
	Log             *events.Log
	Store           *store.Store
	NATS, RelayNATS *nats.Conn

	server *demo.Demo
	client *http.Client
	logs   Buffer
}

// Start returns a settled instance, which is stopped when the test ends.
// The package's TestMain must call [postgrestest.Run].
func Start(t testing.TB, options Options) *Purser {
	t.Helper()
	p := Prepare(t, options)
	p.Restart()
	p.Settle()
	return p
}

// Prepare is [Start] without Purser itself: the simulators run, and the database and the
// data folder are empty. It suits tests that run servers with [Purser.Spawn].
func Prepare(t testing.TB, options Options) *Purser {
	t.Helper()
	box := Must(sandbox.New(sandbox.Config{Stripe: options.Stripe, Clock: options.Clock, WalletSeed: options.WalletSeed}))(t)
	t.Cleanup(box.Close)
	p := &Purser{t: t, Instance: &Instance{
		Sandbox: box, Stripe: box.Stripe, Network: box.Network, Relay: box.Relay, Exchange: box.Exchange,
		Options: options, DataDir: filepath.Join(t.TempDir(), "data"), DatabaseURL: postgrestest.NewDatabase(t),
		client: &http.Client{
			Timeout: patience, Transport: &http.Transport{MaxIdleConnsPerHost: 64},
			CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
		},
	}}
	t.Cleanup(func() {
		defer p.Stop()
		defer p.showLogsIfFailed()
		if p.server != nil && !p.Options.SkipVerify && !t.Failed() {
			p.Verify()
		}
	})
	return p
}

// With returns the same instance for a subtest. Subtests may run in parallel if they keep
// to tenants of their own and neither move the clock nor break a simulator.
func (p *Purser) With(t testing.TB) *Purser { return &Purser{Instance: p.Instance, t: t} }

// Restart stops Purser if it runs, and starts it on the same data folder, database and
// simulators. It does not settle. The URL stays the same unless its port was taken meanwhile.
func (p *Purser) Restart() {
	p.t.Helper()
	p.Stop()
	ctx := p.context()
	err := p.start(ctx, strings.TrimPrefix(p.URL, "http://"))
	if err != nil && p.URL != "" {
		err = p.start(ctx, "")
	}
	p.check(err)
	p.check(p.server.Publish(ctx))
	p.URL, p.AdminToken, p.Env = p.server.URL(), p.App.Settings.AdminToken, Must(p.App.Dir().Running())(p.t)
	p.NATS, p.Log, p.Store = Must(p.App.NATS(ctx))(p.t), Must(p.App.Log(ctx))(p.t), Must(p.App.Store(ctx))(p.t)
	p.RelayNATS = Must(nats.Connect(p.Env["RELAY_NATS_URL"], nats.Timeout(patience)))(p.t)
}

func (p *Purser) start(ctx context.Context, listen string) (err error) {
	values := settings.Values{Listen: listen}.Or(p.Options.Env).Or(map[string]string{
		"PURSER_LISTEN": "127.0.0.1:0", "PURSER_DATA_DIR": p.DataDir, "DATABASE_URL": p.DatabaseURL, "PURSER_CONFIG": p.configFile(),
	})
	defaults := demo.DefaultFile()
	defaults.Worker.Quiet.Duration, defaults.API.Patience.Duration = 10*time.Millisecond, time.Minute
	defaults.Wallet.ReadTimeout.Duration = cmp.Or(p.Options.ReadTimeout, 20*time.Second)
	defaults.Wallet.PayTimeout.Duration = cmp.Or(p.Options.PayTimeout, 20*time.Second)
	loaded, err := demo.Settings(p.Sandbox, values, defaults)
	if err != nil {
		return err
	}
	p.App = app.New(loaded, app.NewLogger(loaded, &p.logs))
	if p.server, err = demo.Start(ctx, p.App, p.Sandbox); err != nil {
		return errors.Join(err, p.App.Close())
	}
	return nil
}

func (p *Purser) configFile() string {
	if p.Options.Config == "" {
		return ""
	}
	path := filepath.Join(filepath.Dir(p.DataDir), "purser.toml")
	p.check(os.WriteFile(path, []byte(p.Options.Config), 0o600))
	return path
}

// Stop stops Purser and its NATS, as SIGTERM would. The simulators and Postgres go on.
func (p *Purser) Stop() {
	p.t.Helper()
	if p.server == nil {
		return
	}
	p.client.CloseIdleConnections()
	p.RelayNATS.Close()
	err := errors.Join(p.server.Stop(), p.App.Close())
	p.server = nil
	p.check(err)
}

// StopWorkers stops every worker and projector, and leaves ingress and the API up.
// [Purser.Settle] cannot succeed until [Purser.AddWorker].
func (p *Purser) StopWorkers() { p.server.StopWorkers() }

// AddWorker starts a worker: again after [Purser.StopWorkers], or beside those that run.
// It returns once the process is ready.
func (p *Purser) AddWorker() {
	p.t.Helper()
	p.check(p.server.AddWorker(p.context()))
	p.Eventually("the worker to be ready", func() bool { return p.Nobody().Get("/readyz").Status == http.StatusOK })
}

// Now returns billing time.
func (p *Purser) Now() time.Time { return p.Sandbox.Now() }

// Settle waits until every webhook is applied and no work is due. A retry after a failure
// is a timer, so it needs [Purser.Advance].
func (p *Purser) Settle() {
	p.t.Helper()
	p.check(p.Sandbox.Settle(p.context()))
}

// Advance settles, then moves billing time, settling at each timer on the way.
func (p *Purser) Advance(by time.Duration) {
	p.t.Helper()
	p.check(p.Sandbox.Advance(context.Background(), by))
}

// Pay pays a bolt11 from an outside wallet. It does not settle.
func (p *Purser) Pay(bolt11 string) {
	p.t.Helper()
	p.check(p.Sandbox.Pay(p.context(), bolt11))
}

// SetSystemWalletFaults replaces the faults of the wallet that receives payments. With
// [wallettest.NoNotifications], a payment is noticed only by the worker's own look-ups.
func (p *Purser) SetSystemWalletFaults(faults ...wallettest.Fault) {
	p.Sandbox.SetWalletFaults(p.Sandbox.SystemWallet, faults...)
}

// SetStripeFault has every request to Stripe go wrong in that way, until [stripetest.NoFault].
func (p *Purser) SetStripeFault(fault stripetest.Fault) {
	p.Stripe.SetFaults(func(_, _ string) stripetest.Fault { return fault })
}
