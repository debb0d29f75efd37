package web

import (
	"fmt"
	"slices"
	"time"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/projection"
)

// A chart is measured in pixels down and in percent across, so that it fills any
// width and its text keeps its size.
const (
	chartMonths = 12
	chartSteps  = 4
	plotTop     = 20
	plotHeight  = 180
	plotLeft    = 10
	monthWidth  = 75 // in tenths of a percent
)

var rails = [...]billing.Rail{billing.RailLightning, billing.RailCard, billing.RailOther}

// chart is one currency's revenue, by month and rail.
type chart struct {
	Total  billing.Money
	Months [chartMonths]column
	Grid   []gridLine
	// Earned says by which rails any money came.
	Earned [len(rails)]bool
}

// Rails lists all rails, in the order in which they are stacked.
func (*chart) Rails() []billing.Rail { return rails[:] }

type column struct {
	Start time.Time
	Total billing.Money
	// Left and Middle place the bar and its label.
	Left, Middle string
	Parts        [len(rails)]barPart
}

type barPart struct {
	Rail      billing.Rail
	Money     billing.Money
	Y, Height int64
}

type gridLine struct {
	Money billing.Money
	Y     int64
}

// firstChartMonth is the start of a chart that ends with the current month.
func firstChartMonth(now billing.Time) time.Time {
	year, month, _ := now.UTC().Date()
	return time.Date(year, month-chartMonths+1, 1, 0, 0, 0, 0, time.UTC)
}

// chartsOf draws revenue that is ordered by currency.
func chartsOf(revenue []projection.Revenue, first time.Time) []*chart {
	var charts []*chart
	for _, r := range revenue {
		at := r.Month.UTC()
		month, rail := 12*(at.Year()-first.Year())+int(at.Month()-first.Month()), slices.Index(rails[:], r.Rail)
		if month < 0 || month >= chartMonths || rail < 0 {
			continue
		}
		if len(charts) == 0 || charts[len(charts)-1].Total.Currency != r.Currency {
			charts = append(charts, emptyChart(r.Currency, first))
		}
		c := charts[len(charts)-1]
		c.Total.Amount += r.Amount
		c.Months[month].Total.Amount += r.Amount
		c.Months[month].Parts[rail].Money.Amount += r.Amount
		c.Earned[rail] = true
	}
	for _, c := range charts {
		c.scale()
	}
	return charts
}

func emptyChart(currency billing.Currency, first time.Time) *chart {
	zero := billing.Money{Currency: currency}
	percent := func(tenths int) string { return fmt.Sprintf("%d.%d%%", plotLeft+tenths/10, tenths%10) }
	c := &chart{Total: zero}
	for i := range c.Months {
		middle := i*monthWidth + monthWidth/2
		c.Months[i] = column{Start: first.AddDate(0, i, 0), Total: zero, Left: percent(middle - monthWidth/3), Middle: percent(middle)}
		for j, rail := range rails {
			c.Months[i].Parts[j] = barPart{Rail: rail, Money: zero}
		}
	}
	return c
}

// scale fits the tallest bar under a round number.
func (c *chart) scale() {
	var tallest int64
	for _, month := range c.Months {
		var height int64
		for _, part := range month.Parts {
			height += max(0, part.Money.Amount) // a rail that gave back more than it took has no bar
		}
		tallest = max(tallest, height)
	}
	step := roundUp((tallest + chartSteps - 1) / chartSteps)
	steps := max(1, (tallest+step-1)/step)
	y := func(amount int64) int64 { return plotTop + plotHeight - amount*plotHeight/(steps*step) }
	for i := range steps + 1 {
		c.Grid = append(c.Grid, gridLine{Money: billing.Money{Amount: i * step, Currency: c.Total.Currency}, Y: y(i * step)})
	}
	for i := range c.Months {
		var below int64
		for j := range c.Months[i].Parts {
			part := &c.Months[i].Parts[j]
			part.Y = y(below + max(0, part.Money.Amount))
			part.Height = y(below) - part.Y
			below += max(0, part.Money.Amount)
		}
	}
}

// roundUp returns the least of 1, 2, 5, 10, 20 and so on that reaches n.
func roundUp(n int64) int64 {
	for power := int64(1); ; power *= 10 {
		for _, digit := range []int64{1, 2, 5} {
			if digit*power >= n {
				return digit * power
			}
		}
	}
}
