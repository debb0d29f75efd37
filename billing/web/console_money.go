package web

import (
	"net/http"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/ops"
)

func (s *site) export(v *visit) {
	from, to, err := ops.ParseDays(v.r.FormValue("from"), v.r.FormValue("to"))
	if err != nil {
		s.tell(v.w, http.StatusUnprocessableEntity, "Those days cannot be read", sentence(err.Error()))
		return
	}
	bookings, err := s.operator.Bookings(v.r.Context(), from, to)
	if err != nil {
		s.unavailable(v.w, v.r, err)
		return
	}
	v.w.Header().Set("Content-Type", "text/csv; charset=utf-8")
	v.w.Header().Set("Content-Disposition", `attachment; filename="purser-books.csv"`)
	if err := ops.WriteBookings(v.w, bookings); err != nil {
		s.logFailure(v.r, err)
	}
}

func (s *site) refund(v *visit) {
	s.moveMoney(v, "refunded", func(state billing.State) (billing.Command, error) {
		invoice := state.Tenant.Invoice(billing.InvoiceID(v.field("invoice")))
		if invoice == nil {
			return nil, reject(billing.CodeNotFound, "the tenant has no such invoice")
		}
		refund := billing.RequestRefund{Invoice: invoice.ID}
		var err error
		if v.field("amount") != "" {
			refund.Amount, err = amountIn(v, invoice.Currency)
		}
		return refund, err
	})
}

func (s *site) giveCredit(v *visit) {
	s.moveMoney(v, "credited", func(state billing.State) (billing.Command, error) {
		amount, err := amountIn(v, state.Balance().Currency)
		return billing.GiveCredit{Amount: amount, Note: v.field("note")}, err
	})
}

// moveMoney gives a command that must not be carried out twice if its form is sent twice.
func (s *site) moveMoney(v *visit, notice string, read func(billing.State) (billing.Command, error)) {
	state, ok := s.tenantInPath(v)
	if !ok {
		return
	}
	command, err := read(state)
	if err == nil {
		operator := *s.operator
		if once := v.field("once"); once != "" {
			operator.Key = notice + " " + once
		}
		_, err = operator.Submit(v.r.Context(), state.Tenant.ID, command)
	}
	s.conclude(v, err, "/console/tenants/"+string(state.Tenant.ID), notice, func() { s.showTenant(v) })
}

func (s *site) comp(v *visit) {
	comped := v.field("comped") == "true"
	s.intervene(v, map[bool]string{true: "comped", false: "uncomped"}[comped], func(*billing.Tenant, string) (billing.Command, error) {
		return billing.SetComped{Comped: comped}, nil
	})
}
