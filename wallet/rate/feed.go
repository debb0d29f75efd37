package rate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/big"
	"net/url"
	"regexp"
	"strings"
	"sync"
	"time"

	"github.com/go-resty/resty/v2"
	"golang.org/x/sync/singleflight"
)

const (
	cacheFor       = 30 * time.Second
	defaultTimeout = 5 * time.Second
)

var errUnavailable = errors.New("no trustworthy bitcoin price")

// Config sets up a [Feed]. The zero value uses the public sources.
type Config struct {
	// URL is the origin of a Coinbase-shaped service. If set, no other source is asked.
	URL string
	// Timeout limits each request. The default is 5 seconds.
	Timeout time.Duration
	// Now ages prices. The default is [time.Now].
	Now func() time.Time

	// These each replace one public origin.
	coinbaseURL, krakenURL, mempoolURL string
}

// Feed asks Coinbase, then Kraken, then mempool.space, and keeps a price for 30
// seconds. It is safe for concurrent use.
//
// A price within 10% of the last good one is taken at once. Any other needs a
// second source to agree within 3%. When only one source answers, its price is
// taken if there is no good price from the last 24 hours to contradict it, or
// once it has held for 5 minutes.
type Feed struct {
	sources []source
	http    *resty.Client
	now     func() time.Time
	flights singleflight.Group

	mu      sync.Mutex
	history map[string]history // by currency
}

// New returns a Feed. It fails if an origin is not an HTTP URL, and calls nobody.
func New(cfg Config) (*Feed, error) {
	for _, origin := range []*string{&cfg.URL, &cfg.coinbaseURL, &cfg.krakenURL, &cfg.mempoolURL} {
		if *origin != "" && !isOrigin(*origin) {
			return nil, errors.New("a price source must be an http:// or https:// URL with no query")
		}
		*origin = strings.TrimRight(*origin, "/")
	}
	feed := &Feed{
		sources: []source{
			coinbase("coinbase", cmp.Or(cfg.coinbaseURL, "https://api.coinbase.com")),
			kraken(cmp.Or(cfg.krakenURL, "https://api.kraken.com")),
			mempool(cmp.Or(cfg.mempoolURL, "https://mempool.space")),
		},
		http: resty.New().
			SetTimeout(cmp.Or(cfg.Timeout, defaultTimeout)).
			SetResponseBodyLimit(maxBodyBytes).
			SetRedirectPolicy(resty.NoRedirectPolicy()).
			SetCloseConnection(true). // Requests are rare, and a Feed then has nothing to close.
			SetHeader("Accept", "application/json"),
		now:     cfg.Now,
		history: map[string]history{},
	}
	if cfg.URL != "" {
		feed.sources = []source{coinbase("custom", cfg.URL)}
	}
	if feed.now == nil {
		feed.now = time.Now
	}
	return feed, nil
}

func isOrigin(text string) bool {
	u, err := url.Parse(text)
	return err == nil && (u.Scheme == "http" || u.Scheme == "https") && u.Host != "" && !strings.ContainsAny(text, "?#")
}

var currencyPattern = regexp.MustCompile(`^[a-z]{3}$`)

// Price returns the price of a bitcoin in a lower-case currency such as "usd".
// Concurrent callers share one round of requests. If no source gives a price that
// can be trusted, the error says why for each.
func (f *Feed) Price(ctx context.Context, currency string) (Price, error) {
	if !currencyPattern.MatchString(currency) {
		return Price{}, fmt.Errorf("currency %.20q is not three lower-case letters", currency)
	}
	// One caller giving up must not fail the others. Each request has its own timeout.
	shared := context.WithoutCancel(ctx)
	flight := f.flights.DoChan(currency, func() (any, error) { return f.current(shared, currency) })
	select {
	case <-ctx.Done():
		return Price{}, ctx.Err()
	case result := <-flight:
		price, ok := result.Val.(Price)
		if !ok || result.Err != nil {
			return Price{}, result.Err
		}
		price.PerBTC = new(big.Rat).Set(price.PerBTC) // The cache keeps its own.
		return price, nil
	}
}

// current runs once at a time for each currency.
func (f *Feed) current(ctx context.Context, currency string) (Price, error) {
	f.mu.Lock()
	past := f.history[currency]
	f.mu.Unlock()
	if past.good.youngerThan(cacheFor, f.now()) {
		return past.good.Price, nil
	}

	price, err := f.poll(ctx, currency, &past)
	if err == nil {
		past = history{good: sighting{price, f.now()}}
	}
	f.mu.Lock()
	f.history[currency] = past
	f.mu.Unlock()
	return price, err
}

// poll asks the sources in turn until a price can be trusted.
func (f *Feed) poll(ctx context.Context, currency string, past *history) (Price, error) {
	var doubted []Price
	var reasons []string
	for _, from := range f.sources {
		price, err := f.ask(ctx, from, currency)
		if err != nil {
			reasons = append(reasons, fmt.Sprintf("%s: %v", from.name, err))
			continue
		}
		if past.expects(price, f.now()) {
			return price, nil
		}
		for _, earlier := range doubted {
			if within(agreePercent, earlier.PerBTC, price.PerBTC) {
				return earlier, nil
			}
		}
		doubted = append(doubted, price)
		reasons = append(reasons, fmt.Sprintf("%s: %s", from.name, past.doubt(price)))
	}
	if len(doubted) == 1 && past.admitAlone(doubted[0], f.now()) {
		return doubted[0], nil
	}
	return Price{}, fmt.Errorf("%w in %s: %s", errUnavailable, currency, strings.Join(reasons, "; "))
}
