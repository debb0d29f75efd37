package web

import (
	"cmp"
	"fmt"
	"html/template"
	"regexp"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/nbd-wtf/go-nostr/nip19"

	"github.com/purser-billing/purser/billing"
)

const day = 24 * time.Hour

var formats = template.FuncMap{
	"money": money,
	"price": price,
	"amount": func(amount int64, c billing.Currency) string {
		return money(billing.Money{Amount: amount, Currency: c})
	},
	"count":    func(n int64) string { return grouped(fmt.Sprint(n)) },
	"plural":   plural,
	"date":     func(t billing.Time) string { return t.UTC().Format("2 Jan 2006") },
	"clock":    func(t billing.Time) string { return t.UTC().Format("15:04 UTC") },
	"sentence": sentence,
	"label":    func(word any) string { return label(fmt.Sprint(word)) },
	"upper":    func(c billing.Currency) string { return strings.ToUpper(string(c)) },
	"npub":     npub,
	"nameOf":   nameOf,
}

var wholePart = regexp.MustCompile(`\d+`)

// grouped puts commas into the first number of a text.
func grouped(text string) string {
	if at := wholePart.FindStringIndex(text); at != nil {
		for i := at[1] - 3; i > at[0]; i -= 3 {
			text = text[:i] + "," + text[i:]
		}
	}
	return text
}

func money(m billing.Money) string { return grouped(m.String()) }

// price leaves out decimals that are all zero.
func price(m billing.Money) string {
	return strings.Replace(money(m), "."+strings.Repeat("0", m.Currency.Exponent()), "", 1)
}

func plural(n int64, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return grouped(fmt.Sprint(n, " ", noun))
}

// span gives a duration in its largest whole unit.
func span(d time.Duration) string {
	switch {
	case d >= day:
		return plural(int64(d/day), "day")
	case d >= time.Hour:
		return plural(int64(d/time.Hour), "hour")
	case d >= time.Minute:
		return plural(int64(d/time.Minute), "minute")
	}
	return plural(int64(max(d, 0)/time.Second), "second")
}

func capitalized(text string) string {
	first, size := utf8.DecodeRuneInString(text)
	if size == 0 {
		return ""
	}
	return string(unicode.ToUpper(first)) + text[size:]
}

func sentence(text string) string { return capitalized(strings.TrimSuffix(text, ".")) + "." }

// label turns a name such as past_due into "Past due".
func label(name string) string {
	return capitalized(strings.NewReplacer("_", " ", "-", " ").Replace(name))
}

func npub(id billing.TenantID) string {
	encoded, err := nip19.EncodePublicKey(string(id))
	if err != nil {
		return string(id)
	}
	return encoded
}

func nameOf(t *billing.Tenant) string { return cmp.Or(t.Customer.Name, t.ID.Short()) }
