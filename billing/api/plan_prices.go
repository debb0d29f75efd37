package api

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/purser-billing/purser/billing"
)

// unaskedPatience bounds a look at Stripe that the caller did not ask for.
const unaskedPatience = 3 * time.Second

// refuseUnvalued names the prices that are new to a plan and that Purser cannot value. A plan can be
// saved while Stripe is down, so a price that cannot be read passes, and shows under attention later.
func (s *Server) refuseUnvalued(ctx context.Context, before, plan billing.Plan) error {
	ctx, cancel := context.WithTimeout(ctx, unaskedPatience)
	defer cancel()
	var problems []string
	for _, declared := range planPrices(plan) {
		if declared.Ref() == "" || slices.ContainsFunc(planPrices(before), func(had planPrice) bool { return had.Ref() == declared.Ref() }) {
			continue
		}
		_ = s.askStripe(ctx, func(ctx context.Context) error { // it logs a failure
			found, err := s.findPrice(ctx, declared.PlanPrice)
			if reason := found.Unvalued(); reason != "" {
				problems = append(problems, fmt.Sprintf("%s%s is a %s price", declared.ID, declared.LookupKey, reason))
			}
			return err
		})
	}
	if len(problems) > 0 {
		return fail(codeBadPrice, "%s, and Purser can value part of a period only at a whole amount per unit", strings.Join(problems, "; "))
	}
	return nil
}
