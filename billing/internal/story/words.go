package story

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/purser-billing/purser/billing"
)

var urlPattern = regexp.MustCompile(`(?i)nostr\+?walletconnect:\S*|[a-z][a-z0-9+.-]*://\S*[^\s.,:;)"]`)

// Plain makes a stranger's text fit to show: one line, with no URL, and nothing that
// a terminal would obey or that turns the writing direction.
func Plain(text string) string { return urlPattern.ReplaceAllLiteralString(Printable(text), "[URL]") }

// plain is [Plain], but for the URLs by which the tenant's own relays are known.
func (n *narrator) plain(text string) string {
	return urlPattern.ReplaceAllStringFunc(Printable(text), func(url string) string {
		if n.relay(billing.RelayID(url)).ID == "" || strings.Contains(strings.ToLower(url), "walletconnect") {
			return "[URL]"
		}
		return url
	})
}

// Printable is [Plain] for text whose URLs may stay.
func Printable(text string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case unicode.IsSpace(r):
			return ' '
		case unicode.IsControl(r), unicode.Is(unicode.Bidi_Control, r):
			return unicode.ReplacementChar
		}
		return r
	}, text)
}

// sentences joins what is not empty, and ends each part with a full stop.
func sentences(parts ...string) string {
	var ended []string
	for _, part := range parts {
		if part = strings.TrimSpace(part); part != "" {
			ended = append(ended, strings.TrimSuffix(part, ".")+".")
		}
	}
	return strings.Join(ended, " ")
}

// list writes "a, b and c", and counts what is beyond the first ten.
func list[S ~string](items []S) string {
	const most = 10
	var words []string
	for _, item := range items[:min(len(items), most)] {
		words = append(words, string(item))
	}
	if len(items) > most {
		words = append(words, fmt.Sprintf("%d more", len(items)-most))
	}
	if len(words) < 2 {
		return strings.Join(words, "")
	}
	return strings.Join(words[:len(words)-1], ", ") + " and " + words[len(words)-1]
}

func count[N int | int64](n N, noun string) string {
	return fmt.Sprintf("%d %s", n, plural(n, noun))
}

func plural[N int | int64](n N, noun string) string { return either(n == 1, noun, noun+"s") }

func either(condition bool, yes, no string) string {
	if condition {
		return yes
	}
	return no
}

func day(t billing.Time) string { return t.UTC().Format("2 Jan 2006") }

func negated(money billing.Money) billing.Money {
	return billing.Money{Amount: -money.Amount, Currency: money.Currency}
}

func sats(msat int64) string {
	digits := strconv.FormatInt(msat/1000, 10)
	for i := len(digits) - 3; i > 0; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	return digits + plural(msat/1000, " sat")
}

func (n *narrator) planName(id billing.PlanID) string {
	if listing := n.Catalog.Listings[id]; listing != nil && !listing.Deleted {
		return listing.Plan.Name
	}
	return fmt.Sprintf("the unknown plan %q", id)
}

// priceName names a price after the plan that bills it, or once did.
func (n *narrator) priceName(price billing.PriceID) string {
	var names []string
	for _, listing := range n.Catalog.Listings {
		for _, billed := range listing.Billed {
			if billed.ID == price {
				names = append(names, listing.Plan.Name+either(billed.Slot.Seat, " seat", "")+either(billed.Slot.Interval == billing.Yearly, " (yearly)", ""))
			}
		}
	}
	if len(names) == 0 {
		return string(price)
	}
	return slices.Min(names) // plans may share a seat price
}

// items writes "2 × Basic at $5.00 a month".
func (n *narrator) items(sub billing.Subscription) string {
	var items []string
	for _, item := range sub.Items {
		period := map[billing.Interval]string{billing.Monthly: " a month", billing.Yearly: " a year"}[item.Interval]
		items = append(items, fmt.Sprintf("%d × %s at %s%s",
			item.Quantity, n.priceName(item.Price), billing.Money{Amount: item.UnitAmount, Currency: sub.Currency}, period))
	}
	return list(items)
}

func (n *narrator) cardName(id billing.CardID) string {
	if card := n.Tenant.Card(id); card != nil {
		return cardName(*card)
	}
	return "card " + string(id)
}

func cardName(card billing.Card) string {
	if card.Last4 == "" {
		return "card " + string(card.ID)
	}
	return fmt.Sprintf("the %s ending in %s", cmp.Or(card.Brand, "card"), card.Last4)
}

func collector(method billing.CollectionMethod) string {
	return either(method == billing.ChargeAutomatically, "Stripe charges the card", "Purser collects")
}

// owed writes "invoice in_1 ($5.00)".
func (n *narrator) owed(id billing.InvoiceID) string {
	if invoice := n.Tenant.Invoice(id); invoice != nil && invoice.AmountRemaining > 0 {
		return fmt.Sprintf("invoice %s (%s)", id, invoice.Remaining())
	}
	return "invoice " + string(id)
}
