package rate

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"time"
)

const (
	maxBodyBytes = 64 << 10

	// maxProxyAge is how long an answer may have lain in an HTTP cache.
	maxProxyAge = 5 * time.Minute
	// maxStampAge is generous because a mempool server may refresh only hourly.
	maxStampAge = time.Hour
)

// A source is one price service. Both functions take an upper-case currency code.
type source struct {
	name   string
	url    func(code string) string
	decode func(body []byte, code string, now time.Time) (decimal string, err error)
}

func coinbase(name, origin string) source {
	return source{
		name:   name,
		url:    func(code string) string { return origin + "/v2/prices/BTC-" + code + "/spot" },
		decode: decodeCoinbase,
	}
}

func kraken(origin string) source {
	return source{
		name:   "kraken",
		url:    func(code string) string { return origin + "/0/public/Ticker?pair=XBT" + code },
		decode: decodeKraken,
	}
}

func mempool(origin string) source {
	return source{
		name:   "mempool.space",
		url:    func(string) string { return origin + "/api/v1/prices" },
		decode: decodeMempool,
	}
}

func (f *Feed) ask(ctx context.Context, from source, currency string) (Price, error) {
	code := strings.ToUpper(currency)
	response, err := f.http.R().SetContext(ctx).Get(from.url(code))
	if err != nil {
		return Price{}, err
	}
	if response.StatusCode() != http.StatusOK {
		return Price{}, fmt.Errorf("HTTP status %d", response.StatusCode())
	}
	if age, err := strconv.Atoi(response.Header().Get("Age")); err == nil && age > int(maxProxyAge/time.Second) {
		return Price{}, fmt.Errorf("answer is stale: cached for %d seconds", age)
	}
	decimal, err := from.decode(response.Body(), code, f.now())
	if err != nil {
		return Price{}, err
	}
	perBTC, err := parsePrice(decimal)
	return Price{Currency: currency, PerBTC: perBTC, Source: from.name}, err
}

var errMalformed = errors.New("answer is not the expected JSON")

func decodeCoinbase(body []byte, code string, _ time.Time) (string, error) {
	var answer struct {
		Data struct {
			Amount   json.Number `json:"amount"`
			Base     string      `json:"base"`
			Currency string      `json:"currency"`
		} `json:"data"`
	}
	if json.Unmarshal(body, &answer) != nil {
		return "", errMalformed
	}
	if spot := answer.Data; !strings.EqualFold(spot.Base, "BTC") || !strings.EqualFold(spot.Currency, code) {
		return "", fmt.Errorf("answer is for %.20q, not BTC-%s", spot.Base+"-"+spot.Currency, code)
	}
	return answer.Data.Amount.String(), nil
}

func decodeKraken(body []byte, code string, _ time.Time) (string, error) {
	var answer struct {
		Errors []string `json:"error"`
		Result map[string]struct {
			LastTrade []string `json:"c"`
		} `json:"result"`
	}
	if json.Unmarshal(body, &answer) != nil {
		return "", errMalformed
	}
	if len(answer.Errors) > 0 {
		return "", fmt.Errorf("refused: %.100q", answer.Errors[0])
	}
	// Kraken's oldest pairs come back under a longer name than the one asked for.
	for _, pair := range []string{"XXBTZ" + code, "XBT" + code} {
		if trade := answer.Result[pair].LastTrade; len(trade) > 0 {
			return trade[0], nil
		}
	}
	return "", fmt.Errorf("answer has no price in %s", code)
}

func decodeMempool(body []byte, code string, now time.Time) (string, error) {
	var answer map[string]json.RawMessage
	if json.Unmarshal(body, &answer) != nil {
		return "", errMalformed
	}
	var stamp int64
	if json.Unmarshal(answer["time"], &stamp) != nil {
		return "", errors.New("answer has no time")
	}
	if at := time.Unix(stamp, 0); now.Sub(at).Abs() > maxStampAge {
		return "", fmt.Errorf("answer is stale: dated %s", at.UTC().Format(time.RFC3339))
	}
	price, ok := answer[code]
	if !ok {
		return "", fmt.Errorf("answer has no price in %s", code)
	}
	return string(price), nil
}
