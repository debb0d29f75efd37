// Package ratetest simulates Coinbase's spot price service.
package ratetest

import (
	"encoding/json"
	"net/http"
	"strings"
	"sync"
)

// Exchange is an [http.Handler] whose origin can be given as rate.Config.URL.
// It is safe for concurrent use.
type Exchange struct {
	mux *http.ServeMux

	mu     sync.Mutex
	prices map[string]string
	down   bool
}

// New returns an Exchange at which a bitcoin costs $100,000, and a fixed,
// plausible amount in a dozen other currencies.
func New() *Exchange {
	e := &Exchange{
		mux: http.NewServeMux(),
		prices: map[string]string{
			"USD": "100000.00",
			"EUR": "90000.00",
			"GBP": "80000.00",
			"CHF": "85000.00",
			"CAD": "140000.00",
			"AUD": "150000.00",
			"BRL": "550000.00",
			"SEK": "1000000.00",
			"ISK": "12500000",
			"JPY": "15000000",
			"KRW": "140000000",
			"UGX": "360000000",
			"KWD": "30000.000",
		},
	}
	e.mux.HandleFunc("GET /v2/prices/{pair}/spot", e.spot)
	return e
}

// SetPrice sets what a bitcoin costs in a currency, in major units. The text is
// served as given, so it may also be nonsense.
func (e *Exchange) SetPrice(currency, price string) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.prices[strings.ToUpper(currency)] = price
}

// SetDown starts or ends an outage, during which every price request gets 503.
func (e *Exchange) SetDown(down bool) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.down = down
}

// ServeHTTP answers GET /v2/prices/BTC-{currency}/spot.
func (e *Exchange) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	e.mux.ServeHTTP(w, r)
}

type answer struct {
	Data   spot      `json:"data,omitzero"`
	Errors []problem `json:"errors,omitempty"`
}

type spot struct {
	Amount   string `json:"amount"`
	Base     string `json:"base"`
	Currency string `json:"currency"`
}

type problem struct {
	ID      string `json:"id"`
	Message string `json:"message"`
}

func (e *Exchange) spot(w http.ResponseWriter, r *http.Request) {
	status, body := e.quote(r.PathValue("pair"))
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body) // A client that has left needs no answer.
}

func (e *Exchange) quote(pair string) (int, answer) {
	e.mu.Lock()
	defer e.mu.Unlock()
	base, currency, _ := strings.Cut(strings.ToUpper(pair), "-")
	price, known := e.prices[currency]
	switch {
	case e.down:
		return http.StatusServiceUnavailable, answer{Errors: []problem{{"internal_server_error", "Service unavailable"}}}
	case base != "BTC" || !known:
		return http.StatusNotFound, answer{Errors: []problem{{"not_found", "Invalid currency"}}}
	default:
		return http.StatusOK, answer{Data: spot{Amount: price, Base: base, Currency: currency}}
	}
}
