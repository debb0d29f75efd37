package stripetest

import "cmp"

// taxRate never changes once it is stored.
type taxRate struct {
	header
	Active      bool     `json:"active"`
	DisplayName string   `json:"display_name"`
	Inclusive   bool     `json:"inclusive"`
	Metadata    metadata `json:"metadata"`
	Percentage  percent  `json:"percentage"`
}

type taxRateParams struct {
	DisplayName string              `form:"display_name,required"`
	Inclusive   bool                `form:"inclusive,required"`
	Metadata    clearable[metadata] `form:"metadata"`
	Percentage  percent             `form:"percentage,required"`
}

// AddTaxRate adds a rate such as "7.25" percent and returns its ID. An inclusive one is part of the price.
func (s *Simulator) AddTaxRate(percentage string, inclusive bool) (string, error) {
	s.enter()
	defer s.mu.Unlock()
	rate, err := parsePercent("percentage", percentage)
	if err != nil {
		return "", err
	}
	added, err := s.createTaxRate("", taxRateParams{DisplayName: "Tax", Inclusive: inclusive, Percentage: rate})
	return added.ID, err
}

// SetAutomaticTax sets the one percentage, such as "20", that automatic tax finds for every
// customer. It is part of a price whose tax behavior is inclusive, and added to any other. The default is none.
func (s *Simulator) SetAutomaticTax(percentage string) error {
	s.enter()
	defer s.mu.Unlock()
	rate, err := parsePercent("percentage", percentage)
	if err == nil {
		s.automaticTax = rate
	}
	return err
}

func (s *Simulator) createTaxRate(_ string, p taxRateParams) (*taxRate, error) {
	rate := &taxRate{
		header: s.newHeader("txr", "tax_rate"), Active: true, DisplayName: p.DisplayName, Inclusive: p.Inclusive,
		Metadata: newMetadata(p.Metadata), Percentage: p.Percentage,
	}
	s.store(rate)
	emit(s, rate, "tax_rate.created")
	return rate, nil
}

type activeParams struct {
	Active *bool `form:"active"`
}

func (s *Simulator) updateTaxRate(id string, p activeParams) (*taxRate, error) {
	before, err := find[*taxRate](s, "tax rate", id, "")
	if err != nil {
		return nil, err
	}
	rate := copyOf(before)
	assign(&rate.Active, p.Active)
	s.store(rate)
	emitUpdate(s, before, rate, "tax_rate.updated")
	return rate, nil
}

// activeRates finds rates for a new use. An archived one only goes on where it already is.
func (s *Simulator) activeRates(ids clearable[[]string], param string) ([]*taxRate, error) {
	rates := []*taxRate{}
	if ids.value == nil {
		return rates, nil
	}
	for _, id := range *ids.value {
		rate, err := find[*taxRate](s, "tax rate", id, param)
		if err != nil {
			return nil, err
		}
		if !rate.Active {
			return nil, invalid(param, "The tax rate %s is inactive. Only active tax rates can be applied.", id)
		}
		rates = append(rates, rate)
	}
	return rates, nil
}

// taxSettings are those of a subscription or an invoice.
type taxSettings struct {
	AutomaticTax    toggle     `json:"automatic_tax"`
	DefaultTaxRates []*taxRate `json:"default_tax_rates"`
}

func noTax() taxSettings { return taxSettings{DefaultTaxRates: []*taxRate{}} }

type taxParams struct {
	AutomaticTax    *toggle             `form:"automatic_tax"`
	DefaultTaxRates clearable[[]string] `form:"default_tax_rates"`
}

func (s *Simulator) applyTax(settings *taxSettings, p taxParams) (err error) {
	assign(&settings.AutomaticTax, p.AutomaticTax)
	if p.DefaultTaxRates.given {
		settings.DefaultTaxRates, err = s.activeRates(p.DefaultTaxRates, "default_tax_rates")
	}
	if settings.AutomaticTax.Enabled && len(settings.DefaultTaxRates) > 0 {
		return cmp.Or(err, error(invalid("default_tax_rates", "Manual tax rates cannot be used when automatic_tax[enabled]=true.")))
	}
	return err
}

func (t taxSettings) rateIDs() (ids []string) {
	for _, rate := range t.DefaultTaxRates {
		ids = append(ids, rate.ID)
	}
	return ids
}

type lineTax struct {
	Amount         int64  `json:"amount"`
	TaxBehavior    string `json:"tax_behavior"`
	TaxRateDetails struct {
		TaxRate string `json:"tax_rate"`
	} `json:"tax_rate_details"`
	TaxabilityReason string `json:"taxability_reason"`
	TaxableAmount    int64  `json:"taxable_amount"`
	Type             string `json:"type"`
}

const (
	taxExclusive   = "exclusive"
	taxInclusive   = "inclusive"
	taxUnspecified = "unspecified"
)

// ratesOf gives a line its own rates, or else the invoice's.
func (s *Simulator) ratesOf(l line, settings taxSettings) []*taxRate {
	switch {
	case settings.AutomaticTax.Enabled:
		return []*taxRate{{header: header{ID: "txr_automatic"}, Percentage: s.automaticTax, Inclusive: l.taxBehavior == taxInclusive}}
	case len(l.taxRates) > 0:
		return l.taxRates
	}
	return settings.DefaultTaxRates
}

// taxesOn taxes a discounted amount, rounding each tax. Exclusive rates apply to what the inclusive ones leave.
func taxesOn(amount int64, rates []*taxRate) []lineTax {
	gross := hundredPercent
	for _, rate := range rates {
		if rate.Inclusive {
			gross += rate.Percentage
		}
	}
	taxes, taxable := make([]lineTax, len(rates)), amount
	for i, rate := range rates {
		if rate.Inclusive {
			taxes[i].Amount, taxes[i].TaxBehavior = share(amount, int64(rate.Percentage), int64(gross)), taxInclusive
			taxable -= taxes[i].Amount
		}
	}
	for i, rate := range rates {
		tax := &taxes[i]
		if !rate.Inclusive {
			tax.Amount, tax.TaxBehavior = rate.Percentage.of(taxable), taxExclusive
		}
		tax.TaxRateDetails.TaxRate, tax.TaxableAmount, tax.TaxabilityReason, tax.Type = rate.ID, taxable, "standard_rated", "tax_rate_details"
	}
	return taxes
}
