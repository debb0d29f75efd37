package web

import (
	"slices"
	"strconv"

	"github.com/purser-billing/purser/billing"
)

// prepayment is the billing page's offer to pay ahead.
type prepayment struct {
	PaidUntil billing.Time
	Offers    []prepayOffer
	// Code is the latest top-up that can be paid, and Money what it is worth.
	Code  *paymentCode
	Money billing.Money
	// Received is set for a while after a top-up was paid.
	Received *billing.TopUp
}

type prepayOffer struct {
	Months int64
	Cost   billing.Money
}

func prepaymentOf(state billing.State, now billing.Time) (p prepayment, err error) {
	if until := state.PaidUntil(now); until > now {
		p.PaidUntil = until
	}
	for _, months := range []int{1, 3, 6, 12} {
		if cost := state.CostOfMonths(months, now); cost.Amount > 0 {
			p.Offers = append(p.Offers, prepayOffer{Months: int64(months), Cost: cost})
		}
	}
	for _, topUp := range slices.Backward(state.Tenant.TopUps) {
		if topUp.PaidAt != 0 && now.Sub(topUp.PaidAt) < recently {
			p.Received = &topUp
			break // an older code is no longer what the tenant came for
		}
		if topUp.Live(now) {
			p.Money = topUp.Money()
			p.Code, err = newPaymentCode(topUp.Bolt11)
			break
		}
	}
	return p, err
}

func (s *site) prepay(v *tenantVisit) {
	var request billing.RequestTopUp
	var err error
	if months := v.field("months"); months != "" {
		if request.Months, err = strconv.Atoi(months); err != nil {
			err = reject(billing.CodeInvalid, "months must be a whole number")
		}
	} else {
		request.Amount, err = amountIn(v.visit, v.Balance().Currency)
	}
	if err == nil {
		_, err = s.submit(v, request)
	}
	s.conclude(v.visit, err, v.home()+"#prepay", "", func() { s.showBilling(v) })
}
