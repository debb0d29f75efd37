package recorder

import (
	"fmt"
	"math/rand/v2"
	"strings"
)

// A plot is steps, each the number of days before the upgrade and then a verb of verbs_test.go.
// Steps of day 0 come last, for one tenant at a time.
var plots = []struct{ name, steps string }{
	{"steady", "50 relay a basic; 50 relay b free; 20 email"},
	{"month-end", "35 relay a growth"},
	{"upgrade", "45 relay a basic; 9 move a growth"},
	{"pending-proration", "45 relay a growth; 45 relay b growth; 8 move a basic"},
	{"off-and-on", "50 relay a growth; 30 off a; 25 on a; 12 relay b basic; 6 off a; 3 on a"},
	{"nothing-left", "40 relay a growth; 5 delete a"},
	{"open-invoice", "32 relay a growth; 5 broke"},
	{"open-increase", "45 relay a basic; 4 broke; 3 relay b growth"},
	{"withheld-credit", "34 relay a growth; 34 relay b growth; 8 broke; 1 off b"},
	{"withheld-last", "33 relay a growth; 8 broke; 1 off a"},
	{"offset", "42 relay a growth; 42 relay b growth; 42 relay c growth; 14 broke; 10 off c; 8 solvent; 4 off b"},
	{"unbilled", "42 relay a growth; 42 relay b growth; 14 broke; 10 off b; 8 solvent"},
	{"suspended", "45 relay a growth; 45 relay b free; 20 broke"},
	{"suspended-long", "61 broke; 60 relay a basic"},
	{"returned", "55 relay a growth; 30 broke; 9 solvent"},
	{"grace", "40 relay a basic; 15 broke; 6 grace"},
	{"voided", "40 relay a growth; 40 relay b basic; 15 broke; 7 off b; 5 void; 4 solvent"},
	{"written-off", "40 relay a growth; 15 broke; 5 write-off; 4 solvent"},
	{"banned", "40 relay a growth; 6 suspend"},
	{"unbanned", "40 relay a growth; 20 suspend; 4 restore"},
	{"coupon-forever", "46 coupon coupon_half; 45 relay a growth; 10 relay b growth; 4 off a"},
	{"coupon-once", "13 coupon coupon_once; 12 relay a growth; 12 relay b basic; 3 off b"},
	{"coupon-repeating", "41 coupon coupon_season; 40 relay a growth; 6 relay b basic"},
	{"coupon-amount", "45 relay a growth; 30 coupon coupon_three; 7 relay b basic"},
	{"yearly", "55 relay a growth; 50 interval yearly; 20 relay b growth; 6 off b"},
	{"mixed", "50 interval yearly; 49 relay a growth; 40 relay b basic; 5 relay c basic"},
	{"seats", "50 account team; 30 seats 7; 8 seats 5; 7 seats 1; 6 relay a basic"},
	{"team-yearly", "45 account team; 40 seats 5; 22 interval yearly"},
	{"trial", "6 relay a pilot; 3 trial"},
	{"trial-over", "30 relay a pilot; 25 relay b growth"},
	{"checkout", "41 discount; 40 checkout team; 10 seats 4; 5 donate"},
	{"checkout-trial", "5 checkout team"},
	{"checkout-open", "20 portal; 0 checkout-open team"},
	{"holiday", "45 relay a growth; 6 holiday"},
	{"holiday-voided", "45 relay a growth; 20 holiday"},
	{"holiday-over", "45 relay a growth; 20 holiday; 5 unpause"},
	{"paused", "45 relay a growth; 6 pause"},
	{"paused-voided", "45 relay a growth; 20 pause; 9 relay b basic"},
	{"unpaused", "45 relay a growth; 20 pause; 5 unpause"},
	{"kept-price", "45 relay a kept; 5 relay b kept"},
	{"moved-price", "48 relay a moved; 48 relay b moved"},
	{"refund", "40 relay a growth; 40 relay b growth; 6 refund 700; 3 off b; 2 refund 999999"},
	{"refund-all", "12 relay a growth; 6 refund 0"},
	{"refund-at-stripe", "40 relay a growth; 6 refund-at-stripe 2000"},
	{"ending", "45 relay a growth; 5 end"},
	{"ended", "45 relay a growth; 25 end"},
	{"canceled", "45 relay a growth; 7 cancel"},
	{"canceled-at-stripe", "45 relay a growth; 7 stripe-cancel"},
	{"resumed", "45 relay a growth; 25 stripe-cancel; 20 resume"},
	{"customer-deleted", "45 relay a growth; 7 stripe-delete"},
	{"customer-remade", "45 relay a growth; 25 stripe-delete; 20 resume"},
	{"dashboard", "45 relay a growth; 10 stripe-quantity 3; 4 stripe-invoice"},
	{"imported", "40 import 2; 5 relay c basic"},
	{"import-classic", "40 import 2 billing_mode[type]=classic; 5 off b"},
	{"import-taxed", "40 import 2 default_tax_rates[0]=vat; 5 relay c growth"},
	{"import-held", "20 import 3"},
	{"euro", "40 relay a euro; 20 relay b basic; 10 account team; 5 relay c unknown"},
	{"create-applied", "0 cut applied /v1/subscriptions; 0 relay a growth"},
	{"create-lost", "0 cut lost /v1/subscriptions; 0 relay a growth"},
	{"increase-applied", "40 relay a basic; 0 cut applied /v1/subscriptions; 0 relay b growth"},
	{"increase-lost", "40 relay a basic; 0 cut lost /v1/subscriptions; 0 relay b growth"},
	{"decrease-applied", "40 relay a growth; 40 relay b growth; 0 cut applied /v1/subscriptions; 0 off b"},
	{"decrease-lost", "40 relay a growth; 40 relay b growth; 0 cut lost /v1/subscriptions; 0 off b"},
	{"cancel-applied", "40 relay a growth; 0 cut applied /v1/subscriptions; 0 off a"},
	{"cancel-lost", "40 relay a growth; 0 cut lost /v1/subscriptions; 0 off a"},
	{"credit-applied", "34 relay a growth; 34 relay b growth; 8 broke; 1 off b; 0 cut applied /balance_transactions; 0 solvent"},
	{"credit-lost", "34 relay a growth; 34 relay b growth; 8 broke; 1 off b; 0 cut lost /balance_transactions; 0 solvent"},
	{"unwritten-increase", "40 relay a basic; 0 cut reads /v1/subscriptions; 0 relay b growth"},
	{"unwritten-decrease", "40 relay a growth; 40 relay b growth; 0 cut reads /v1/subscriptions; 0 off b"},
}

// chance is what the random lives are drawn from.
var chance = strings.Split("relay b basic; relay c growth; relay d kept; relay e moved; move a basic; move a growth; off a; on a; off b; "+
	"on b; off c; delete c; broke; solvent; solvent; coupon coupon_half; coupon coupon_three; interval yearly; account team; seats 6; seats 4; "+
	"holiday; pause; unpause; unpause; refund 300; end; cancel; stripe-cancel; resume; resume; suspend; restore", "; ")

func randomPlot(seed uint64) string {
	r := rand.New(rand.NewPCG(seed, 0))
	day := 40 + r.IntN(22)
	steps := fmt.Sprint(day, " relay a growth")
	for day -= 1 + r.IntN(9); day > 0; day -= 1 + r.IntN(9) {
		steps += fmt.Sprint("; ", day, " ", chance[r.IntN(len(chance))])
	}
	return steps
}
