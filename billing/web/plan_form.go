package web

import (
	"fmt"
	"maps"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/purser-billing/purser/billing"
)

// planForm is a plan as text. It keeps what was typed, so that a mistake loses nothing.
type planForm struct {
	values   url.Values
	problems map[string]string
}

// input is one field of a form.
type input struct {
	Name, Label, Hint string
	Value, Problem    string
}

// Input returns a field, under the words that the template gives it.
func (f *planForm) Input(name, label, hint string) input {
	return input{Name: name, Label: label, Hint: hint, Value: f.Value(name), Problem: f.Problem(name)}
}

// Value returns what a field holds.
func (f *planForm) Value(name string) string {
	return strings.TrimSpace(strings.ReplaceAll(f.values.Get(name), "\r\n", "\n"))
}

// Problem returns what is wrong with a field, or with one of the four prices.
func (f *planForm) Problem(name string) string { return f.problems[name] }

// PriceNames lists the prices in the order shown.
func (*planForm) PriceNames() []string {
	return []string{"monthly", "yearly", "seat_monthly", "seat_yearly"}
}

func pricesOf(p *billing.Plan) map[string]*billing.PlanPrice {
	return map[string]*billing.PlanPrice{"monthly": &p.Monthly, "yearly": &p.Yearly, "seat_monthly": &p.SeatMonthly, "seat_yearly": &p.SeatYearly}
}

func formOf(plan billing.Plan) *planForm {
	var limits []string
	for _, name := range slices.Sorted(maps.Keys(plan.Limits)) {
		limits = append(limits, fmt.Sprintf("%s = %d", name, plan.Limits[name]))
	}
	values := url.Values{
		"id": {string(plan.ID)}, "name": {plan.Name}, "description": {plan.Description},
		"scope": {string(plan.Scope)}, "currency": {strings.ToUpper(string(plan.Currency))},
		"included_seats": {fmt.Sprint(plan.IncludedSeats)}, "trial_days": {fmt.Sprint(plan.TrialDays)},
		"features": {strings.Join(plan.Features, "\n")}, "limits": {strings.Join(limits, "\n")},
		"active": {fmt.Sprint(plan.Active)}, "highlighted": {fmt.Sprint(plan.Highlighted)},
		"sort_order": {fmt.Sprint(plan.SortOrder)}, "on_price_change": {string(plan.OnPriceChange)},
	}
	for name, price := range pricesOf(&plan) {
		values.Set(name+"_id", string(price.ID))
		values.Set(name+"_key", price.LookupKey)
		if price.Amount != 0 {
			values.Set(name+"_amount", billing.Money{Amount: price.Amount, Currency: plan.Currency}.Decimal())
		}
	}
	return &planForm{values: values}
}

// plan reads the form, and notes every problem under its field.
func (f *planForm) plan() billing.Plan {
	f.problems = map[string]string{}
	plan := billing.Plan{
		ID: billing.PlanID(f.Value("id")), Name: f.Value("name"), Description: f.Value("description"),
		Scope: billing.Scope(f.Value("scope")), Currency: billing.Currency(f.Value("currency")),
		IncludedSeats: f.number("included_seats"), TrialDays: f.number("trial_days"), SortOrder: f.number("sort_order"),
		Features: appendNew(nil, f.lines("features")), Limits: f.limits(),
		Active: f.Value("active") == "true", Highlighted: f.Value("highlighted") == "true",
		OnPriceChange: billing.PriceChange(f.Value("on_price_change")),
	}.WithDefaults()
	for name, price := range pricesOf(&plan) {
		amount, err := parseAmount(f.Value(name+"_amount"), plan.Currency)
		if err != nil {
			f.flag(name, err.Error())
		}
		*price = billing.PlanPrice{ID: billing.PriceID(f.Value(name + "_id")), LookupKey: f.Value(name + "_key"), Amount: amount}
	}
	if err := plan.Validate(); err != nil {
		// Each problem starts with the name of its field.
		for problem := range strings.SplitSeq(err.Error(), "; ") {
			field, _, _ := strings.Cut(problem, " ")
			f.flag(field, strings.Replace(problem, field, label(field), 1))
		}
	}
	return plan
}

func (f *planForm) flag(field, problem string) {
	f.problems[field] = strings.TrimSpace(f.problems[field] + " " + sentence(problem))
}

func (f *planForm) number(field string) int64 {
	n, err := strconv.ParseInt(f.Value(field), 10, 64)
	if err != nil && f.Value(field) != "" {
		f.flag(field, label(field)+" must be a whole number")
		return 0
	}
	return n
}

func (f *planForm) lines(field string) []string {
	var lines []string
	for line := range strings.Lines(f.Value(field)) {
		if line = strings.TrimSpace(line); line != "" {
			lines = append(lines, line)
		}
	}
	return lines
}

var limitLine = regexp.MustCompile(`^(.*?)\s*[=:]\s*(\d{1,19})$`)

func (f *planForm) limits() map[string]int64 {
	limits := map[string]int64{}
	for _, line := range f.lines("limits") {
		match := limitLine.FindStringSubmatch(line)
		if match == nil {
			f.flag("limits", fmt.Sprintf("%q is not of the form name = number", line))
			continue
		}
		limit, err := strconv.ParseInt(match[2], 10, 64)
		if _, twice := limits[match[1]]; twice {
			f.flag("limits", fmt.Sprintf("%q is there twice", match[1]))
		} else if err != nil {
			f.flag("limits", fmt.Sprintf("%q is too large", line))
		}
		limits[match[1]] = limit
	}
	return limits
}

var decimal = regexp.MustCompile(`^(\d{1,15})(?:\.(\d+))?$`)

// parseAmount reads major units exactly. A comma is refused, as it may or may not mark decimals.
func parseAmount(text string, currency billing.Currency) (int64, error) {
	if text == "" {
		return 0, nil
	}
	exponent := currency.Exponent()
	match := decimal.FindStringSubmatch(text)
	if match == nil || len(strings.TrimRight(match[2], "0")) > exponent {
		return 0, fmt.Errorf("the amount must be written like %s", billing.Money{Amount: 1250, Currency: currency}.Decimal())
	}
	return strconv.ParseInt(match[1]+(match[2] + strings.Repeat("0", exponent))[:exponent], 10, 64)
}
