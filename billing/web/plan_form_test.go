package web

import (
	"math/big"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/purser-billing/purser/billing"
)

func fullPlan() billing.Plan {
	return billing.Plan{
		ID: "team", Name: "Team", Description: "Two\nlines", Scope: billing.PerAccount, Currency: "kwd",
		Monthly: billing.PlanPrice{ID: "price_a", Amount: 1250}, Yearly: billing.PlanPrice{LookupKey: "price_like_key"},
		SeatMonthly: billing.PlanPrice{ID: "price_b", Amount: 5}, SeatYearly: billing.PlanPrice{LookupKey: "seat", Amount: 50},
		IncludedSeats: 3, Features: []string{"b", "a"}, Limits: map[string]int64{"members": 0, "a=b: 1": 7},
		TrialDays: 14, Active: true, Highlighted: true, SortOrder: -1, OnPriceChange: billing.MovePrice,
	}
}

func TestSavingAnUntouchedFormChangesNothing(t *testing.T) {
	form := formOf(fullPlan())
	form.values.Set("description", "Two\r\nlines") // as browsers send it
	if diff := cmp.Diff(fullPlan(), form.plan()); diff != "" || len(form.problems) > 0 {
		t.Errorf("problems %v, and the plan differs:\n%s", form.problems, diff)
	}
}

func TestEachProblemStandsAtItsField(t *testing.T) {
	for _, c := range []struct{ field, value, at, want string }{
		{"id", "a b", "id", "letters, digits"},
		{"name", " ", "name", "Name must be"},
		{"description", "\x00", "description", "characters of text"},
		{"scope", "world", "scope", "relay or account"},
		{"currency", "kwdd", "currency", "ISO 4217"},
		{"included_seats", "-1", "included_seats", "Included seats must be from 1"},
		{"trial_days", "731", "trial_days", "from 0 to 730"},
		{"sort_order", "first", "sort_order", "whole number"},
		{"on_price_change", "drop", "on_price_change", "keep or move"},
		{"features", strings.Repeat("x", 65), "features", "1 to 64 characters"},
		{"limits", "members", "limits", "name = number"},
		{"limits", "a=1\na=2", "limits", "twice"},
		{"limits", "a=9999999999999999999", "limits", "too large"},
		{"monthly_amount", "1,250", "monthly", "written like 1.250"},
		{"monthly_amount", "1.2505", "monthly", "written like 1.250"},
		{"yearly_id", "price_c", "yearly", "not both"},
		{"seat_monthly_id", "prod_1", "seat_monthly", "starts with price_"},
	} {
		form := formOf(fullPlan())
		form.values.Set(c.field, c.value)
		if form.plan(); !strings.Contains(form.Problem(c.at), c.want) {
			t.Errorf("%s = %q gives %v, want %q at %s", c.field, c.value, form.problems, c.want, c.at)
		}
	}
}

func FuzzParseAmount(f *testing.F) {
	for _, seed := range []string{"5", "5.5", "0.07", "19.990", "1e3", "-1", "1,5", "999999999999999.999", "٥"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		for _, currency := range []billing.Currency{"jpy", "usd", "kwd"} {
			amount, err := parseAmount(text, currency)
			if err != nil || text == "" {
				continue
			}
			typed, ok := new(big.Rat).SetString(text)
			read, _ := new(big.Rat).SetString(billing.Money{Amount: amount, Currency: currency}.Decimal())
			if !ok || amount < 0 || typed.Cmp(read) != 0 {
				t.Errorf("%q in %s was read as %d", text, currency, amount)
			}
		}
	})
}
