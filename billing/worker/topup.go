package worker

import (
	"context"

	"go.uber.org/zap"

	"github.com/purser-billing/purser/billing"
)

// issueTopUp does not count a failure as an outage, which would put off suspension: the
// tenant chooses the amount, and could choose one that the system wallet refuses.
func (s *step) issueTopUp(ctx context.Context, issue billing.IssueTopUp) (billing.Body, error) {
	bolt11, err := s.makeBolt11(ctx, issue.Money, issue.Description, issue.Life)
	if err != nil {
		s.logger.Warn("cannot issue a top-up", s.fields(zap.Error(err))...)
		return billing.RequestAnswered{Receipt: billing.Receipt{
			Command: s.Request, Code: billing.CodeUnavailable, Message: "no Lightning invoice could be made for that amount; try again shortly",
		}}, ctx.Err()
	}
	return billing.TopUpIssued{Request: s.Request, TopUp: billing.TopUp{Bolt11: bolt11, Currency: issue.Money.Currency}}, nil
}
