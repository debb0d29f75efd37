package web

import (
	"net/http"

	"github.com/purser-billing/purser/billing"
)

func (s *site) routes() http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("/", s.notFound)
	mux.HandleFunc("GET /assets/{file}", serveAsset)
	mux.HandleFunc("GET /pricing", s.showPricing)

	mux.HandleFunc("GET /pay/return/{trip}", s.returnFromStripe)
	mux.HandleFunc("GET /pay/receipt/{token}/{payment}", s.showReceipt)
	for pattern, handle := range map[string]func(*tenantVisit){
		"GET /pay/{token}": s.showBilling,
		"POST /pay/{token}/invoices/{invoice}/bolt11":  s.requestBolt11,
		"POST /pay/{token}/invoices/{invoice}/confirm": s.confirmPayment,
		"POST /pay/{token}/wallet":                     s.connectWallet,
		"POST /pay/{token}/wallet/remove":              s.removeWallet,
		"POST /pay/{token}/cards":                      s.addCard,
		"POST /pay/{token}/cards/{card}/default":       s.changeCard(billing.CardDefault),
		"POST /pay/{token}/cards/{card}/remove":        s.changeCard(billing.CardRemove),
		"POST /pay/{token}/email":                      s.setEmail,
		"POST /pay/{token}/topups":                     s.prepay,
		"POST /pay/{token}/seats":                      s.setSeats,
		"POST /pay/{token}/cancel":                     s.cancel,
		"POST /pay/{token}/resume":                     s.resume,
	} {
		mux.Handle(pattern, s.forTenant(handle))
	}

	mux.HandleFunc("GET /console/sign-in", s.showSignIn)
	mux.HandleFunc("POST /console/sign-in", s.signIn)
	for pattern, handle := range map[string]func(*visit){
		"POST /console/sign-out":                 s.signOut,
		"GET /console":                           s.showOverview,
		"GET /console/{$}":                       s.showOverview,
		"GET /console/attention":                 s.showAttention,
		"POST /console/attention/{item}/retry":   s.retryAttention,
		"POST /console/attention/{item}/resolve": s.resolveAttention,
		"GET /console/tenants":                   s.showTenants,
		"GET /console/tenants/{tenant}":          s.showTenant,
		"POST /console/tenants/{tenant}/suspend": s.suspend,
		"POST /console/tenants/{tenant}/restore": s.restore,
		"POST /console/tenants/{tenant}/grace":   s.extendGrace,
		"POST /console/tenants/{tenant}/refund":  s.refund,
		"POST /console/tenants/{tenant}/credit":  s.giveCredit,
		"POST /console/tenants/{tenant}/comp":    s.comp,
		"GET /console/export":                    s.export,
		"GET /console/plans":                     s.showPlans,
		"GET /console/new-plan":                  s.showNewPlan,
		"POST /console/plans":                    s.savePlan,
		"GET /console/plans/{plan}":              s.showPlan,
		"POST /console/plans/{plan}":             s.savePlan,
		"POST /console/plans/{plan}/active":      s.setPlanActive,
		"POST /console/plans/{plan}/delete":      s.deletePlan,
	} {
		mux.Handle(pattern, s.forOperator(handle))
	}
	return mux
}
