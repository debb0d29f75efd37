// Package recorder makes the corpus. It builds only in the first release's tree: see record.sh.
package recorder

import (
	"encoding/json"
	"fmt"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"testing"
	"time"

	"github.com/klauspost/compress/zstd"

	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/deploy/postgres/postgrestest"
	"github.com/purser-billing/purser/stripe/stripetest"
)

const (
	days        = 62
	randomLives = 48
	// pricesChange is the day on which the plans kept and moved get new prices.
	pricesChange = 12
)

var (
	// Day 35 is the 31st of March.
	start   = time.Date(2026, 3, 4, 0, 0, 0, 0, time.UTC)
	payers  = []string{"card", "wallet", "hand"}
	coupons = []stripetest.Coupon{
		{ID: "coupon_once", PercentOff: 20}, {ID: "coupon_three", AmountOff: 300, Forever: true}, {ID: "coupon_season", PercentOff: 25, Months: 3},
	}
	prices = []stripetest.Price{{ID: "price_kept_2", Amount: 1500}, {ID: "price_moved_2", Amount: 1700}}
)

func TestMain(m *testing.M) { os.Exit(postgrestest.Run(m)) }

type recorder struct {
	t     *testing.T
	p     *pursertest.Purser
	tap   *tap
	lives []*life
}

func (r *recorder) call(name string, args ...string) { pursertest.Must(r.tap.call(name, args...))(r.t) }

func TestRecord(t *testing.T) {
	dir := os.Getenv("CORPUS")
	r := &recorder{t: t, tap: &tap{broken: map[string]bool{}}}
	front := httptest.NewServer(r.tap)
	t.Cleanup(front.Close)
	r.p = pursertest.Prepare(t, pursertest.Options{
		Config: string(pursertest.Must(os.ReadFile(filepath.Join(dir, "plans.toml")))(t)),
		Clock:  func() time.Time { return start },
		Env: map[string]string{
			"PURSER_SECRET": "5a5a5a5a5a5a5a5a5a5a5a5a5a5a5a5a5a5a5a5a5a5a5a5a5a5a5a5a5a5a5a5a", "PURSER_PUBLIC_URL": "https://billing.example",
			"STRIPE_API_BASE": front.URL,
		},
	})
	r.tap.p = r.p
	r.p.Restart()
	for _, coupon := range coupons {
		pursertest.Must(r.p.Stripe.AddCoupon(coupon))(t)
	}
	for _, price := range prices {
		pursertest.Must(r.p.Stripe.AddPrice(price))(t)
	}
	r.cast()
	for day := days; day > 0; day-- {
		r.live(day)
		r.p.Advance(pursertest.Day)
	}
	r.p.Advance(12 * time.Hour)
	r.interrupt()
	r.p.StopWorkers()
	r.save(dir)
}

func (r *recorder) cast() {
	add := func(name, payer, plot string) {
		tenant := r.p.NewTenant(name)
		r.lives = append(r.lives, &life{Name: name + "/" + payer, ID: tenant.ID, Payer: payer, Plot: plot, tenant: tenant})
	}
	for _, plot := range plots {
		for _, payer := range payers {
			add(plot.name, payer, plot.steps)
		}
	}
	for i := range randomLives {
		add(fmt.Sprint("random-", i), payers[i%len(payers)], randomPlot(uint64(i)))
	}
}

// live plays a day: everyone's first step, then everyone's second, and so on.
func (r *recorder) live(day int) {
	if day == pricesChange {
		r.p.Admin().Put("/admin/plans/kept", `{"stripe_price_id": "price_kept_2", "price_cents": 1500}`).OK()
		r.p.Admin().Put("/admin/plans/moved", `{"stripe_price_id": "price_moved_2", "price_cents": 1700}`).OK()
	}
	for _, l := range r.lives {
		if !l.begun && (len(l.stepsOn(day)) > 0 || day == 1) {
			r.begin(l)
		}
	}
	for round, acted := 0, true; acted; round++ {
		r.p.Settle()
		acted = false
		for _, l := range r.lives {
			if steps := l.stepsOn(day); round < len(steps) {
				r.act(l, steps[round][0], steps[round][1:])
				acted = true
			}
		}
	}
	for _, l := range r.lives {
		r.payByHand(l)
	}
}

// interrupt plays day 0. The clock stands still, so what fails is not tried again.
func (r *recorder) interrupt() {
	for _, l := range r.lives {
		for _, step := range l.stepsOn(0) {
			r.act(l, step[0], step[1:])
			r.p.Settle()
		}
		if r.tap.cut != "" {
			r.t.Fatalf("%s made no request to cut", l.Name)
		}
	}
}

func (r *recorder) save(dir string) {
	t, p := r.t, r.p
	answers := map[string]json.RawMessage{}
	ask := func(path string) { answers[path] = json.RawMessage(p.Admin().Get(path).OK().Body) }
	for _, path := range []string{"/plans", "/admin/plans", "/admin/plans/kept/audit", "/admin/plans/moved/audit", "/admin/attention?limit=500"} {
		ask(path)
	}
	for _, l := range r.lives {
		for _, part := range []string{"", "/relays", "/entitlements", "/invoices", "/refunds", "/subscription", "/seats", "/payment-methods", "/history/state"} {
			ask(l.tenant.Path + part)
		}
		// A notice that is under way names this run's Nostr relay, which is gone when the corpus is opened.
		if notices := l.tenant.State().Tenant.Notices; len(notices) > 0 {
			t.Errorf("%s has notices to send: %+v", l.Name, notices)
		}
	}
	r.compress(filepath.Join(dir, "recording.json.zst"), pursertest.Must(json.Marshal(struct {
		Start   time.Time                  `json:"start"`
		End     time.Time                  `json:"end"`
		Lives   []*life                    `json:"lives"`
		Coupons []stripetest.Coupon        `json:"coupons"`
		Prices  []stripetest.Price         `json:"prices"`
		Changes []change                   `json:"changes"`
		Books   stripetest.Books           `json:"books"`
		Answers map[string]json.RawMessage `json:"answers"`
	}{start, p.Now(), r.lives, coupons, prices, slices.Clone(r.tap.changes), p.Stripe.Books(), answers}))(t))

	dump := pursertest.Must(exec.Command("pg_dump", "--schema=purser", "--no-owner", "--no-privileges", "--rows-per-insert=1000", p.DatabaseURL).Output())(t)
	// Comments, settings and psql's own commands would tie the file to one version of Postgres.
	r.compress(filepath.Join(dir, "postgres.sql.zst"), regexp.MustCompile(`(?m)^(--|SET |\\).*\n`).ReplaceAll(dump, nil))

	backup := filepath.Join(dir, "histories.backup")
	_ = os.Remove(backup)
	t.Log(p.Run("backup", backup).Want(0).Stdout)
	if err := os.Chmod(backup, 0o644); err != nil {
		t.Fatal(err)
	}
}

func (r *recorder) compress(path string, data []byte) {
	encoder := pursertest.Must(zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedBestCompression)))(r.t)
	if err := os.WriteFile(path, encoder.EncodeAll(data, nil), 0o644); err != nil {
		r.t.Fatal(err)
	}
}
