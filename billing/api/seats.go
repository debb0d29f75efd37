package api

import (
	"context"

	"github.com/purser-billing/purser/billing"
)

type seatsView struct {
	Included  int64 `json:"included"`
	Extra     int64 `json:"extra" doc:"Bought beyond those that the plan includes"`
	Total     int64 `json:"total"`
	Used      int64 `json:"used" doc:"As last reported"`
	Available int64 `json:"available"`
}

func getSeats(_ context.Context, c *call, _ *none) (seatsView, error) {
	seats := c.state.Seats()
	return seatsView{
		Included: seats.Included, Extra: seats.Extra, Total: seats.Total, Used: seats.Used, Available: max(0, seats.Total-seats.Used),
	}, nil
}

type seatsChange struct {
	Total *int64 `json:"total,omitempty" minimum:"1" doc:"The included seats count"`
	Used  *int64 `json:"used,omitempty" minimum:"0"`
}

func (s *Server) setSeats(ctx context.Context, c *call, in *withBody[seatsChange]) (seatsView, error) {
	if in.Body == (seatsChange{}) {
		return seatsView{}, fail(billing.CodeInvalid, "give total, used or both")
	}
	return carryOut(ctx, s, c, billing.SetSeats{Total: in.Body.Total, Used: in.Body.Used}, getSeats)
}

type seatCount struct {
	Count int64 `json:"count" minimum:"1" maximum:"100000"`
}

func (s *Server) addSeats(ctx context.Context, c *call, in *withBody[seatCount]) (seatsView, error) {
	return carryOut(ctx, s, c, billing.SetSeats{Add: in.Body.Count}, getSeats)
}

func (s *Server) removeSeats(ctx context.Context, c *call, in *withBody[seatCount]) (seatsView, error) {
	return carryOut(ctx, s, c, billing.SetSeats{Add: -in.Body.Count}, getSeats)
}
