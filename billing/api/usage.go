package api

import (
	"context"

	"github.com/purser-billing/purser/billing"
)

type meterView struct {
	Kind     billing.MeterKind `json:"kind" enum:"peak,counter" doc:"The highest level in the month, or the advance of a running total"`
	Unit     int64             `json:"unit" minimum:"1" doc:"How much of a reading's value makes one unit"`
	UnitName string            `json:"unit_name"`
	Included int64             `json:"included" required:"false" doc:"Units that each relay has free each month"`
	Amount   int64             `json:"amount" doc:"For each further unit"`
}

func convertMeters[From, To any](meters map[string]From, convert func(From) To) map[string]To {
	converted := map[string]To{}
	for name, meter := range meters {
		converted[name] = convert(meter)
	}
	return converted
}

type useView struct {
	Relay       billing.RelayID  `json:"relay"`
	Meter       string           `json:"meter"`
	Plan        billing.PlanID   `json:"plan" doc:"The plan with this meter that the relay has held longest this month"`
	Used        int64            `json:"used" doc:"In the terms of the readings"`
	Units       int64            `json:"units" doc:"Used in all, rounded up"`
	UnitName    string           `json:"unit_name"`
	Included    int64            `json:"included"`
	Amount      int64            `json:"amount" doc:"For the units beyond those included, before discounts and tax"`
	Currency    billing.Currency `json:"currency"`
	PeriodStart billing.Time     `json:"period_start"`
	PeriodEnd   billing.Time     `json:"period_end"`
}

func (v useView) cursor() string { return string(v.Relay) + "/" + v.Meter }

func (s *Server) listUsage(ctx context.Context, c *call, _ *none) (page[useView], error) {
	state, err := s.config.Meters.Counted(ctx, c.state)
	if err != nil {
		return page[useView]{}, err
	}
	return pageOf(views(state.Usage(), func(u billing.Use) useView {
		return useView{
			Relay: u.Relay, Meter: u.Meter, Plan: u.Plan, Used: u.Used, Units: u.Units, UnitName: u.Rate.UnitName, Included: u.Rate.Included,
			Amount: u.Cost.Amount, Currency: u.Cost.Currency, PeriodStart: u.From, PeriodEnd: u.Until,
		}
	}), c.paging)
}

type waiver struct {
	Note string `json:"note,omitempty" maxLength:"500" doc:"For the history"`
}

func (s *Server) waiveOverage(ctx context.Context, c *call, in *withBody[*waiver]) (tenantView, error) {
	return carryOut(ctx, s, c, billing.WaiveOverage{Note: valueOr(in.Body, waiver{}).Note}, getTenant)
}

// addOverage adds the month so far to the preview of a renewal.
func (s *Server) addOverage(ctx context.Context, view *previewView, state billing.State, quote billing.Quote) error {
	state, err := s.config.Meters.Counted(ctx, state)
	if err != nil {
		return err
	}
	if terms := state.Tenant.Terms; terms != nil {
		quote.Tax = terms.Tax()
	}
	quote.Charges, quote.Currency = state.OverageSoFar(s.config.Policy), billing.Currency(view.Currency)
	return s.addCharges(ctx, view, state.Tenant, quote)
}
