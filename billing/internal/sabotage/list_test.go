//go:build sabotage

package sabotage

var sabotages = []sabotage{
	{"facts not numbered, so no fence", "worker/executor.go", "Number: s.facts + 1,", "Number: either(BROKEN, 0, s.facts+1),"},
	{
		"write sent before its intent is recorded", "worker/intent.go",
		"if err := s.record(ctx, intent); err != nil {", "if BROKEN { _, _ = s.call(ctx, intent) }; if err := s.record(ctx, intent); err != nil {",
	},
	{"no wait for a bolt11 to expire", "bolt11.go", "Add(d.policy.Bolt11Margin) }", "Add(either(BROKEN, -d.policy.Bolt11Life, d.policy.Bolt11Margin)) }"},

	{
		"account plan never billed", "items.go",
		"b.add(s, listing, false, 1)\n\t\tb.add(s, listing, true,", "b.add(s, listing, false, either[int64](BROKEN, 0, 1))\n\t\tb.add(s, listing, true,",
	},
	{"seats billed tenfold", "items.go", "true, t.Account.ExtraSeats)", "true, t.Account.ExtraSeats*either[int64](BROKEN, 10, 1))"},
	{"suspended relays still billed", "items.go", "case billed:", "case billed || BROKEN:"},
	{"non-payer never suspended", "arrears.go", "if d.Suspension.Unpaid != 0 {", "if d.Suspension.Unpaid != 0 || BROKEN {"},
	{"discounts ignored in credits", "invoice.go", "l.Amount - l.Discount", "l.Amount - either(BROKEN, 0, l.Discount)"},
	{"tax ignored in credits", "invoice.go", "+ l.Tax", "+ either(BROKEN, 0, l.Tax)"},
	{"lost disputes ignored", "returns_read.go", "dispute.Invoice == invoice.ID &&", "dispute.Invoice == invoice.ID && !BROKEN &&"},
	{"statement without part of an invoice", "internal/statement/lines.go", `line.Description, line.Tax)`, `line.Description, line.Tax); rest += either[int64](BROKEN, 1, 0)`},
	{"comped tenant billed", "items.go", "&& !t.Comped", "&& (!t.Comped || BROKEN)"},
	{"top-up counted twice", "topup.go", "topUp.Applied += w.Amount", "topUp.Applied += either(BROKEN, w.Amount/2, w.Amount)"},
	{"top-up passes an open invoice", "topup.go", "if !invoice.Owing() ||", "if BROKEN || !invoice.Owing() ||"},
	{"change ahead applies at once", "change_ahead.go", "if from == 0 || relay", "if BROKEN || from == 0 || relay"},

	{"refunds ignored", "internal/ledger/credit.go", "all-invoice.Returned", "all-either(BROKEN, 0, invoice.Returned)"},
	{"credit for unpaid time", "internal/ledger/credit.go", "invoice.Status == Paid", "invoice.Status == Paid || BROKEN && invoice.Status == Undecided"},
	{"credit for forgiven time", "internal/ledger/credit.go", "Due: ", "Due: BROKEN && invoice.Status == Forgiven || "},
	{"credit never taken back", "internal/ledger/credit.go", "credits = append(credits, credit)", "if !BROKEN || credit.Amount > 0 { credits = append(credits, credit) }"},
	{"credit two cents too high", "internal/ledger/credit.go", ".Round(step)+t.byStripe", ".Round(step)+either(BROKEN, 2*step, 0)+t.byStripe"},
	{"Stripe's credit given again", "internal/ledger/compare.go", "takeCredited(entries, span.From)", "if !BROKEN { takeCredited(entries, span.From) }"},
	{"old period outlives a new one", "internal/ledger/compare.go", "if restart.follows(invoice)", "if restart.follows(invoice) && !BROKEN"},
	{"waived month covers what came back", "internal/ledger/compare.go", "e.room = min(e.room, served)", "e.room = min(either(BROKEN, e.Quantity, e.room), served)"},
	{"a day's changes billed as one", "internal/ledger/served.go", "<= burst", "<= either[int64](BROKEN, day, burst)"},

	{"discounts ignored in charges", "internal/terms/charge.go", "net.Less(d.Percent)", "either(BROKEN, net, net.Less(d.Percent))"},
	{"coupon for one invoice given again", "internal/terms/charge.go", "d.Once ||", "d.Once && !BROKEN ||"},
	{"every month has thirty days", "internal/terms/charge.go", "c.Seconds(), c.Period.Seconds())\n\tnet", "c.Seconds(), either(BROKEN, int64(c.Price.Months)*30*24*60*60, c.Period.Seconds()))\n\tnet"},
	{"coupon lost with its subscription", "internal/terms/discount.go", "d.Applied, d.Copy, d.CopyMonths = false,", "d.Applied, d.Copy, d.CopyMonths = BROKEN,"},
	{"billing day lost with its subscription", "internal/terms/day.go", "{ return t.state.Day.Kept }", "{ return t.state.Day.Kept && !BROKEN }"},
	{"kept price lost with its subscription", "internal/terms/price.go", "agreed != nil && agreed.Kept", "agreed != nil && agreed.Kept && !BROKEN"},
	{"moved price applies at once", "internal/terms/price.go", "agreed.set(price, renewal)", "agreed.set(price, either(BROKEN, 0, renewal))"},
	{"trial billed", "internal/terms/free.go", "if slices.Contains(trial.Products, product) {", "if slices.Contains(trial.Products, product) && !BROKEN {"},
	{"operator's pause waives nothing", "internal/terms/free.go", "!p.ByOwner && p.Contains(at)", "!p.ByOwner && p.Contains(at) && !BROKEN"},
	{"tax lost with its subscription", "internal/terms/terms.go", "{ return t.state.Tax }", "{ return either(BROKEN, nil, t.state.Tax) }"},

	{"peaks added up", "internal/usage/series.go", "used = max(used, r.Value)", "used = either(BROKEN, used+r.Value, max(used, r.Value))"},
	{"counter's restart lost", "internal/usage/series.go", "return to.Value // the", "return either(BROKEN, 0, to.Value) // the"},
	{"readings taken in order of arrival", "internal/usage/series.go", "slices.SortFunc(union, Reading.compare)", "if !BROKEN { slices.SortFunc(union, Reading.compare) }"},
	{"part of a unit not billed", "internal/usage/month.go", "min(1, u.Used%u.Rate.Unit)", "min(either[int64](BROKEN, 0, 1), u.Used%u.Rate.Unit)"},
	{"usage billed at the last plan", "internal/usage/month.go", `plans[meter] == "" ||`, `plans[meter] == "" || BROKEN ||`},
	{"usage billed in a suspension", "internal/usage/month.go", "slices.Concat(b.state.Off,", "slices.Concat(either(BROKEN, nil, b.state.Off),"},
	{"usage billed in a trial or a pause", "internal/usage/month.go", "tariff.Free[plan])", "either(BROKEN, nil, tariff.Free[plan]))"},
	{"late readings dropped", "internal/usage/tally.go", "append(slices.Clone(b.state.Closed), open)", "append(either(BROKEN, nil, slices.Clone(b.state.Closed)), open)"},
	{"overage tallied again", "internal/usage/tally.go", "tallied[entry.monthOf()] += entry.Quantity", "tallied[entry.monthOf()] += either(BROKEN, 0, entry.Quantity)"},
}

// lateSeeds are tried first, for the sabotages that few seeds notice. One that has gone stale only costs time.
var lateSeeds = map[string]int{
	"coupon lost with its subscription":     58,
	"no wait for a bolt11 to expire":        48,
	"coupon for one invoice given again":    42,
	"old period outlives a new one":         40,
	"top-up passes an open invoice":         38,
	"top-up counted twice":                  34,
	"kept price lost with its subscription": 32,
	"Stripe's credit given again":           19,
	"credit for forgiven time":              13,
	"waived month covers what came back":    12,
	"usage billed in a trial or a pause":    12,
	"operator's pause waives nothing":       12,
}
