package cli

import (
	"context"
	"fmt"

	"github.com/purser-billing/purser/billing/ops"
)

type exportVerb struct {
	From string `placeholder:"DAY" help:"The first day, such as 2027-01-01, in UTC."`
	To   string `placeholder:"DAY" help:"The last day."`
	output
}

func (v exportVerb) Run(ctx context.Context, s *session) error {
	from, to, err := ops.ParseDays(v.From, v.To)
	if err != nil {
		return fmt.Errorf("--%w", err)
	}
	o, err := s.operator(ctx, 0)
	if err != nil {
		return err
	}
	bookings, err := o.Bookings(ctx, from, to)
	if err != nil {
		return err
	}
	if v.JSON {
		return v.print(s, bookings, nil)
	}
	return ops.WriteBookings(s.Stdout, bookings)
}
