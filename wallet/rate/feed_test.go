package rate_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/purser-billing/purser/wallet/rate"
	"github.com/purser-billing/purser/wallet/rate/ratetest"
)

const start = 1_797_724_800

// market is the three public sources, on loopback, and a Feed that reads them.
type market struct {
	*testing.T
	feed                      *rate.Feed
	elapsed                   atomic.Int64
	coinbase, kraken, mempool endpoint
}

type endpoint struct {
	handler atomic.Pointer[http.HandlerFunc]
	calls   atomic.Int64
}

func (e *endpoint) handle(handler http.HandlerFunc) { e.handler.Store(&handler) }

func (e *endpoint) answer(body string) {
	e.handle(func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, body) })
}

func (e *endpoint) serve(t *testing.T, uri string) string {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		e.calls.Add(1)
		if handler := e.handler.Load(); handler != nil && r.RequestURI == uri {
			(*handler)(w, r)
			return
		}
		w.WriteHeader(http.StatusServiceUnavailable)
	}))
	t.Cleanup(server.Close)
	return server.URL
}

func newMarket(t *testing.T, cfg rate.Config) *market {
	m := &market{T: t}
	cfg.SetOrigins(
		m.coinbase.serve(t, "/v2/prices/BTC-USD/spot")+"/",
		m.kraken.serve(t, "/0/public/Ticker?pair=XBTUSD"),
		m.mempool.serve(t, "/api/v1/prices"),
	)
	cfg.Now = m.now
	var err error
	if m.feed, err = rate.New(cfg); err != nil {
		t.Fatal(err)
	}
	return m
}

func (m *market) now() time.Time { return time.Unix(start, m.elapsed.Load()) }

func (m *market) wait(d time.Duration) { m.elapsed.Add(int64(d)) }

func spot(amount string) string {
	return `{"data":{"amount":"` + amount + `","base":"BTC","currency":"USD"}}`
}

// quote sets each source's price. One given "" is down.
func (m *market) quote(coinbase, kraken, mempool string) {
	m.coinbase.answer(spot(coinbase))
	m.kraken.answer(`{"error":[],"result":{"XXBTZUSD":{"c":["` + kraken + `","0.01"]}}}`)
	m.mempool.answer(fmt.Sprintf(`{"time":%d,"EUR":1,"USD":%s}`, m.now().Unix(), mempool))
	for source, price := range map[*endpoint]string{&m.coinbase: coinbase, &m.kraken: kraken, &m.mempool: mempool} {
		if price == "" {
			source.handler.Store(nil)
		}
	}
}

// expect takes "price from source", or "" for no price.
func (m *market) expect(want string) {
	m.Helper()
	price, err := m.feed.Price(m.Context(), "usd")
	switch {
	case err == nil && price.Decimal()+" from "+price.Source != want:
		m.Fatalf("got %s from %s, want %q", price.Decimal(), price.Source, want)
	case err != nil && (want != "" || !errors.Is(err, rate.ErrUnavailable)):
		m.Fatalf("got %v, want %q", err, want)
	}
}

func TestWhichPriceIsTrusted(t *testing.T) {
	type step struct {
		after                           time.Duration
		coinbase, kraken, mempool, want string
	}
	const minute = time.Minute
	known := step{0, "100000", "100000", "100000", "100000 from coinbase"}
	for name, steps := range map[string][]step{
		"sources in order": {
			{0, "65432.10", "65433", "65434", "65432.1 from coinbase"},
			{minute, "", "65433.00000", "65434", "65433 from kraken"},
			{minute, "", "", "6.5434e4", "65434 from mempool.space"},
			{minute, "", "", "", ""},
		},
		"cached for 30 seconds, never longer": {known, {29 * time.Second, "", "", "", known.want}, {time.Second, "", "", "", ""}},
		"a move of 10% needs no witness":      {known, {minute, "110000", "", "", "110000 from coinbase"}},
		"a glitch is outvoted":                {known, {minute, "1000", "100100", "", "100100 from kraken"}},
		"a glitch at the start is outvoted":   {{0, "1000", "100100", "100200", "100100 from kraken"}},
		"a confirmed jump is taken":           {known, {minute, "70000", "", "71000", "70000 from coinbase"}},
		"contradictions give no price":        {known, {minute, "70000", "50000", "", ""}, {time.Hour, "70000", "50000", "", ""}},
		"a lone source is taken at the start": {{0, "", "100000", "", "100000 from kraken"}},
		"a lone jump is taken once it lasts": {
			known,
			{minute, "70000", "", "", ""},
			{4 * minute, "71000", "", "", ""},
			{minute, "69000", "", "", "69000 from coinbase"},
		},
		"an erratic lone source starts over": {
			known,
			{minute, "70000", "", "", ""},
			{5 * minute, "700", "", "", ""},
			{minute, known.coinbase, "", "", known.want},
			{5 * minute, "700", "", "", ""},
		},
		"a day-old price holds nothing back": {known, {24 * time.Hour, "70000", "", "", "70000 from coinbase"}},
		"a clock set back empties the cache": {known, {-time.Hour, "101000", "", "", "101000 from coinbase"}},
	} {
		t.Run(name, func(t *testing.T) {
			m := newMarket(t, rate.Config{})
			for _, s := range steps {
				m.wait(s.after)
				m.quote(s.coinbase, s.kraken, s.mempool)
				m.expect(s.want)
			}
		})
	}
}

func TestBadAnswersAreNotUsed(t *testing.T) {
	for name, c := range map[string]struct{ coinbase, kraken, mempool, cause string }{
		"zero":           {coinbase: spot("0.00"), cause: "not plausible"},
		"negative":       {coinbase: spot("-5"), cause: "not a positive decimal"},
		"absurd":         {coinbase: spot("1e30"), cause: "not plausible"},
		"huge exponent":  {coinbase: spot("1e999999999"), cause: "not a positive decimal"},
		"wrong currency": {coinbase: strings.Replace(spot("90000"), "USD", "EUR", 1), cause: `"BTC-EUR"`},
		"wrong coin":     {coinbase: strings.Replace(spot("3000"), "BTC", "ETH", 1), cause: `"ETH-USD"`},
		"HTML":           {coinbase: "<html>", cause: "not the expected JSON"},
		"oversized":      {coinbase: spot("90000") + strings.Repeat(" ", 1<<20), cause: "too large"},
		"fraction":       {kraken: `{"result":{"XBTUSD":{"c":["100/3"]}}}`, cause: "not a positive decimal"},
		"wrong pair":     {kraken: `{"result":{"XXBTZEUR":{"c":["90000"]}}}`, cause: "no price in USD"},
		"refusal":        {kraken: `{"error":["EService:Busy"],"result":{"XBTUSD":{"c":["90000"]}}}`, cause: "EService:Busy"},
		"old":            {mempool: fmt.Sprintf(`{"time":%d,"USD":90000}`, start-3601), cause: "stale"},
		"undated":        {mempool: `{"USD":90000}`, cause: "no time"},
		"not listed":     {mempool: fmt.Sprintf(`{"time":%d,"EUR":90000}`, start), cause: "no price in USD"},
	} {
		t.Run(name, func(t *testing.T) {
			m := newMarket(t, rate.Config{})
			m.coinbase.answer(c.coinbase)
			m.kraken.answer(c.kraken)
			m.mempool.answer(c.mempool)
			if _, err := m.feed.Price(t.Context(), "usd"); !errors.Is(err, rate.ErrUnavailable) || !strings.Contains(err.Error(), c.cause) {
				t.Errorf("got %v, want %q", err, c.cause)
			}
		})
	}
}

func TestAnAnswerFromAnOldCacheIsNotUsed(t *testing.T) {
	m := newMarket(t, rate.Config{})
	m.coinbase.handle(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Age", "301")
		_, _ = io.WriteString(w, spot("90000"))
	})
	m.expect("")
}

func TestASilentSourceTimesOut(t *testing.T) {
	m := newMarket(t, rate.Config{Timeout: 50 * time.Millisecond})
	m.coinbase.handle(func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() })
	if _, err := m.feed.Price(t.Context(), "usd"); err == nil || !strings.Contains(err.Error(), "kraken: ") {
		t.Errorf("got %v, want the next source tried", err)
	}
}

func TestCallersShareOneRequestThatOutlivesTheFirst(t *testing.T) {
	m := newMarket(t, rate.Config{Timeout: time.Minute})
	first, giveUp := context.WithCancel(t.Context())
	release := make(chan struct{})
	m.coinbase.handle(func(w http.ResponseWriter, _ *http.Request) {
		giveUp()
		<-release
		_, _ = io.WriteString(w, spot("90000"))
	})
	if _, err := m.feed.Price(first, "usd"); !errors.Is(err, context.Canceled) {
		t.Errorf("the first caller got %v", err)
	}

	var callers sync.WaitGroup
	for range 20 {
		callers.Go(func() {
			price, err := m.feed.Price(t.Context(), "usd")
			if err != nil || price.Decimal() != "90000" {
				t.Errorf("got %v, %v", price, err)
				return
			}
			price.PerBTC.SetInt64(0) // Each caller has its own copy.
		})
	}
	close(release)
	callers.Wait()
	if calls := m.coinbase.calls.Load(); calls != 1 {
		t.Errorf("%d requests, want 1", calls)
	}
}

func TestOneURLReplacesEverySource(t *testing.T) {
	exchange := ratetest.New()
	server := httptest.NewServer(exchange)
	defer server.Close()
	m := newMarket(t, rate.Config{URL: server.URL})
	m.quote("1000", "1000", "1000")

	m.expect("100000 from custom")
	for currency, want := range map[string]string{"jpy": "15000000", "kwd": "30000", "isk": "12500000"} {
		if price, err := m.feed.Price(t.Context(), currency); err != nil || price.Decimal() != want || price.Currency != currency {
			t.Errorf("%s: got %v, %v", currency, price, err)
		}
	}
	if _, err := m.feed.Price(t.Context(), "xyz"); !errors.Is(err, rate.ErrUnavailable) {
		t.Errorf("unknown currency: %v", err)
	}

	m.wait(time.Minute)
	exchange.SetDown(true)
	m.expect("")
	exchange.SetDown(false)
	exchange.SetPrice("usd", "95000.5")
	m.expect("95000.5 from custom")
}

func TestBadArgumentsAreRefused(t *testing.T) {
	for _, origin := range []string{"localhost:1", "ftp://localhost", "http://", "http://localhost?key=1"} {
		if _, err := rate.New(rate.Config{URL: origin}); err == nil {
			t.Errorf("origin %q accepted", origin)
		}
	}
	m := newMarket(t, rate.Config{})
	for _, currency := range []string{"", "USD", "usd/../x"} {
		if _, err := m.feed.Price(t.Context(), currency); err == nil || m.coinbase.calls.Load() > 0 {
			t.Errorf("currency %q was looked up", currency)
		}
	}
}
