package worker

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/purser-billing/purser/stripe/stripetest"
)

// The oracle compares Stripe's books with a tenant's history. It shares no code with the
// ledger or the terms, and reckons in floats: their error is far below the cent that it
// allows each line.

// bill is an invoice, or the prorations that wait for one.
type bill struct {
	stripetest.Invoice
	Lines []stripetest.Line
	// forgiven says that a person voided it or wrote it off, or deleted its customer.
	forgiven bool
	// heldBack says that it will never be asked for, through a pause or the end of its subscription.
	heldBack bool
	// unused is the worth of its time that was not served, and prorated what Stripe credited of it itself.
	unused, prorated float64
}

// cost is what a line comes to with its discount and tax.
func cost(line stripetest.Line) int64 { return line.Amount - line.Discount + line.Tax }

// worth is what paid for the invoice, with the credits that stand on it.
func (b *bill) worth() (sum int64) {
	for _, line := range b.Lines {
		sum += max(0, cost(line))
	}
	return sum
}

type lineKind int

// Service is laid on lines in this order.
const (
	wholePeriod lineKind = iota
	waivedPeriod
	partByPurser
	partByStripe
)

// cover is an invoice line for a plan's price.
type cover struct {
	stripetest.Line
	span
	price
	bill     *bill
	kind     lineKind
	quantity int64
	made     instant
	// superseded is when a whole new period took over from it.
	superseded instant
	// freeUntil is the end of a trial that a subscription from Checkout knew nothing of, and renewed in.
	freeUntil instant
	// source is the line whose time a negative one gives back.
	source *cover
}

// reckoning is one comparison.
type reckoning struct {
	*simulatedTenant
	books  stripetest.Books
	bills  []*bill
	covers []*cover
	faults []string
}

func (r *reckoning) failf(format string, args ...any) {
	r.faults = append(r.faults, fmt.Sprintf(format, args...))
}

// checkAmounts needs Purser to be in step with Stripe. A renewal that was voided while the
// operator's pause was beginning or ending may have been waived or not, so both are tried.
func (t *simulatedTenant) checkAmounts(books stripetest.Books) {
	var doubtful []string
	for _, invoice := range books.Invoices {
		if p := t.pausesAround(at(invoice.Created)); invoice.Status == "void" && p&operatorsPause != 0 && p != operatorsPause {
			doubtful = append(doubtful, invoice.ID)
		}
	}
	var fewest []string
	for choice := range 1 << len(doubtful) {
		r := &reckoning{simulatedTenant: t, books: books}
		r.read(func(invoice stripetest.Invoice) bool {
			if i := slices.Index(doubtful, invoice.ID); i >= 0 {
				return choice>>i&1 == 0
			}
			return t.pausesAround(at(invoice.Created)) == operatorsPause
		})
		r.checkLines()
		for _, p := range t.offer.products {
			r.checkCover(p)
		}
		r.checkCredits()
		if len(r.faults) == 0 {
			return
		}
		if fewest == nil || len(r.faults) < len(fewest) {
			fewest = r.faults
		}
	}
	t.failf("%s", strings.Join(fewest, "\n"))
}

func (r *reckoning) read(waived func(stripetest.Invoice) bool) {
	for _, invoice := range r.books.Invoices {
		b := &bill{Invoice: invoice, Lines: r.books.Contents[invoice.ID].Lines}
		b.forgiven = r.forgiven[invoice.ID] && invoice.Status != "paid" || r.lost(invoice)
		b.heldBack = invoice.Status == "void" && !b.forgiven || r.abandoned(invoice)
		r.bills = append(r.bills, b)
	}
	r.bills = append(r.bills, &bill{Invoice: stripetest.Invoice{ID: "the next invoice", Status: "draft"}, Lines: r.books.Pending})

	for _, b := range r.bills {
		// A trial that is carried over goes on with the same period.
		wholeNewPeriod := r.checkouts[b.Subscription] || r.subscriptions[b.Subscription].TrialEnd.IsZero()
		if b.BillingReason == "subscription_create" && wholeNewPeriod {
			for _, earlier := range r.covers {
				earlier.superseded = min(earlier.superseded, at(b.Created))
			}
		}
		for _, line := range b.Lines {
			c := r.coverOf(b, line)
			switch {
			case c == nil:
			case !b.heldBack:
				r.covers = append(r.covers, c)
			case c.kind == wholePeriod && waived(b.Invoice):
				if c.kind = waivedPeriod; c.yearly {
					c.until = monthsAfter(c.from, 1)
				}
				r.covers = append(r.covers, c)
			}
		}
	}
	r.findSources()
}

// lost invoices went with their customer.
func (t *simulatedTenant) lost(invoice stripetest.Invoice) bool {
	return t.deleted[invoice.Customer] && (invoice.Status == "open" || invoice.Status == "draft")
}

// abandoned drafts outlived their subscription. What was served of their time must be billed anew.
func (t *simulatedTenant) abandoned(invoice stripetest.Invoice) bool {
	return invoice.Status == "draft" && invoice.Subscription != "" && !isLive(t.subscriptions[invoice.Subscription])
}

// coverOf returns nil for a line that bills no time, such as a trial's.
func (r *reckoning) coverOf(b *bill, line stripetest.Line) *cover {
	c := &cover{
		Line: line, span: span{at(line.From), at(line.Until)}, price: r.offer.prices[line.Price], bill: b,
		quantity: line.Quantity, made: at(b.Created), superseded: never,
	}
	switch id := line.Metadata["purser_price"]; {
	case billsOverage(line):
		return nil
	case id != "":
		c.kind, c.price = partByPurser, r.offer.prices[id]
		must(fmt.Sscan(line.Metadata["purser_quantity"], &c.quantity))
	case line.Proration:
		c.kind, c.made = partByStripe, c.from
	case line.Amount == 0:
		return nil
	}
	if c.id == "" {
		r.failf("%s has a line of %d for no plan's price", b.ID, line.Amount)
		return nil
	}
	trial := span{r.trial.from, min(r.trial.until, r.trial.cut)}
	if c.kind == wholePeriod && r.checkouts[b.Subscription] && r.offer.plans[c.plan].TrialDays > 0 && trial.holds(c.from) {
		c.freeUntil = trial.until
	}
	return c
}

func (c *cover) negative() bool { return c.Amount < 0 }

// findSources ties each of Stripe's credits to the line that it last billed for that item. On a
// forgiven invoice a credit was never given, and only lessens what the invoice forgave.
func (r *reckoning) findSources() {
	for i, credit := range r.covers {
		for j, c := range r.covers {
			switch {
			case !credit.negative() || c.negative() || c.product != credit.product:
			case credit.bill.forgiven:
				if c.bill == credit.bill && c.span == credit.span {
					credit.source = c
				}
			case credit.CreditedLine != "":
				if c.ID == credit.CreditedLine {
					credit.source = c
				}
			case j < i && c.kind == partByStripe && c.quantity == credit.quantity && c.until == credit.until:
				credit.source = c // it was on no invoice yet
			}
		}
		if credit.source != nil && !credit.bill.forgiven {
			credit.source.bill.prorated -= float64(cost(credit.Line))
		}
	}
}

// standing is what is left of a line at an instant, after Stripe's own credits.
type standing struct {
	*cover
	units int64
}

// standingAt lists the lines in the order in which they take service: Stripe's whole periods,
// the newest first, and then the others, the oldest first.
func (r *reckoning) standingAt(covers []*cover, t instant) (lines []standing) {
	for _, c := range covers {
		if !c.holds(t) || c.negative() {
			continue
		}
		line := standing{c, c.quantity}
		for i, entry := range r.served {
			if c.kind == waivedPeriod && r.served.spanOf(i).overlaps(span{c.from, t + 1}) {
				line.units = min(line.units, entry.value[c.product])
			}
		}
		if c.kind == wholePeriod {
			lines = slices.Insert(lines, 0, line)
		} else {
			lines = append(lines, line)
		}
	}
	slices.SortStableFunc(lines, func(a, b standing) int { return cmp.Compare(min(a.kind, partByPurser), min(b.kind, partByPurser)) })
	for _, c := range covers {
		if !c.holds(t) || !c.negative() {
			continue
		}
		// What a credit's own line lacks comes off the others that were there, or it would be credited twice.
		left := c.quantity
		for _, ownLine := range []bool{true, false} {
			for i, line := range lines {
				wasThere := line.made < c.made || line.made == c.made && line.kind != partByStripe
				if ownLine && line.cover == c.source || !ownLine && wasThere && !c.bill.forgiven {
					taken := min(left, line.units)
					left, lines[i].units = left-taken, line.units-taken
				}
			}
		}
	}
	return lines
}

func (r *reckoning) coversOf(p product) []*cover {
	return slices.DeleteFunc(slices.Clone(r.covers), func(c *cover) bool { return c.product != p })
}

// checkCover goes through a product's time. What is served must be on a line or free, and
// what is on a line and not served is unused.
func (r *reckoning) checkCover(p product) {
	covers := r.coversOf(p)
	_, mayBeFree := r.free(r.offer.plans[p.plan])
	cuts := []instant{r.instant(), r.instant() + 3600}
	for _, entry := range r.served {
		cuts = append(cuts, entry.since)
	}
	for _, c := range covers {
		cuts = append(cuts, c.from, c.until, c.freeUntil, c.superseded)
	}
	for _, s := range mayBeFree {
		cuts = append(cuts, s.from, s.until)
	}
	slices.Sort(cuts)
	cuts = slices.Compact(cuts)

	var unbilled float64
	for i := 1; i < len(cuts); i++ {
		s := span{cuts[i-1], cuts[i]}
		lines := r.standingAt(covers, s.from)
		left := r.served.at(s.from)[p]
		for _, line := range lines {
			var used int64
			if line.freeUntil <= s.from && s.from < line.superseded {
				used = min(left, line.units)
			}
			left -= used
			line.bill.unused += float64(cost(line.Line)) * float64(line.units-used) / float64(line.quantity) * s.seconds() / line.seconds()
		}
		if left == 0 || s.from >= r.instant() || r.comps.last() || slices.ContainsFunc(mayBeFree, s.overlaps) {
			unbilled = 0
			continue
		}
		unbilled += float64(left*r.offer.listed[p].at(s.from).amount) * s.seconds() / periodAround(s.from, s.from, p.months()).seconds()
		if unbilled > 2*float64(r.offer.cent) {
			r.failf("%d × %s was served from %s and is on no invoice", left, p, s)
			return
		}
	}
}

func names(move stripetest.BalanceTransaction, invoice stripetest.Invoice) bool {
	return strings.Contains(move.Description, "invoice "+cmp.Or(invoice.Number, invoice.ID)) || strings.Contains(move.Description, "invoice "+invoice.ID)
}

// wentBack sums what has gone back on an invoice: as credit for unused time, and in all other ways.
func (w *world) wentBack(books stripetest.Books, invoice stripetest.Invoice) (credited, returned int64) {
	for _, customer := range books.Customers {
		for _, move := range customer.BalanceTransactions {
			switch {
			case !names(move, invoice):
			case strings.HasPrefix(move.Description, "Unused time"):
				credited -= move.Amount
			case strings.HasPrefix(move.Description, "Refund"):
				returned -= move.Amount
			}
		}
	}
	for _, refund := range books.Refunds {
		if refund.Invoice == invoice.ID {
			returned += refund.Amount
		}
	}
	for _, note := range books.CreditNotes {
		if note.Invoice == invoice.ID && w.byHand[note.ID] {
			returned += note.Amount - note.Refunded // which is among the refunds
		}
	}
	for _, dispute := range books.Disputes {
		if dispute.Invoice == invoice.ID && dispute.Status == stripetest.Lost {
			returned += dispute.Amount
		}
	}
	return credited, returned
}

func (r *reckoning) checkCredits() {
	for _, b := range r.bills {
		credited, returned := r.wentBack(r.books, b.Invoice)
		if b.Status != "paid" {
			continue
		}
		// A debt that the invoice collected was paid with it.
		if paid := b.worth() + max(0, b.StartingBalance); credited+returned > paid {
			r.failf("%s was paid with %d, and %d went back as credit and %d otherwise", b.ID, paid, credited, returned)
		}
		due := max(0, min(b.unused+b.prorated, float64(b.worth()))-float64(returned)) - b.prorated
		// A deleted customer's credit waits for the next.
		if r.customer() != "" && !r.near(credited, due, len(b.Lines)) {
			r.failf("%s was credited %d and should be %.2f: %.2f is unused, Stripe prorated %.0f, and %d went back otherwise",
				b.ID, credited, due, b.unused, b.prorated, returned)
		}
	}
}

// near allows a cent for each line.
func (w *world) near(got int64, want float64, lines int) bool {
	return math.Abs(float64(got)-want) <= float64(int64(lines)*w.offer.cent)
}

// checkListPrice looks at no invoice line. Once a tenant with no special terms has left, its
// payments less its credit must be the list price of the time that it was served.
func (t *simulatedTenant) checkListPrice() {
	if slices.ContainsFunc(t.features, func(f feature) bool { return !slices.Contains(plainFeatures, f) }) {
		return
	}
	books := t.books()
	paid := t.prepaid()
	var lines int
	for _, invoice := range books.Invoices {
		cents, _ := t.collected(books, invoice.ID)
		paid, lines = paid+cents, lines+len(books.Contents[invoice.ID].Lines)
	}
	for _, customer := range books.Customers {
		paid += customer.Balance
	}
	var least, most float64
	for i, entry := range t.served[:len(t.served)-1] {
		for p, quantity := range entry.value {
			s := t.served.spanOf(i)
			var periods []float64
			for _, day := range t.billingDays.during(t.widened(span{s.from, max(s.from, s.until-1)})) {
				periods = append(periods, periodsIn(s, day, p.months()))
			}
			amount := float64(quantity * t.offer.listed[p].last().amount)
			least, most = least+amount*slices.Min(periods), most+amount*slices.Max(periods)
		}
	}
	if !t.near(paid, min(max(float64(paid), least), most), lines) {
		t.failf("it paid %d for service worth from %.2f to %.2f", paid, least, most)
	}
}

func periodsIn(s span, billingDay instant, months int) (periods float64) {
	for s.from < s.until {
		period := periodAround(s.from, billingDay, months)
		periods += s.within(period).seconds() / period.seconds()
		s.from = period.until
	}
	return periods
}
