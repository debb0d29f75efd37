package api

// addRoutes is the whole API at a glance. A route with {pubkey} gets that tenant's
// state in its call, once the caller is known to be the tenant or an admin.
func (s *Server) addRoutes() {
	s.mux.HandleFunc("GET /openapi.json", s.serveOpenAPI)

	many(s, route{"GET /plans", anyone, "listPlans", "List the plans on offer"}, s.listPlans)
	many(s, route{"GET /billing/plans", anyone, "listPlansAlias", "The same as /plans"}, s.listPlans)
	one(s, route{"GET /plans/{id}", anyone, "getPlan", "Read a plan on offer"}, s.getPlan)
	one(s, route{"GET /billing/plans/{id}", anyone, "getPlanAlias", "The same as /plans/{id}"}, s.getPlan)

	one(s, route{"GET /identity", signer, "getIdentity", "Say who is calling"}, getIdentity)
	one(s, route{"POST /tenants", signer, "createTenant", "Become a tenant"}, s.createTenant)
	many(s, route{"GET /tenants", admin, "listTenants", "List tenants, by pubkey"}, s.listTenants)
	one(s, route{"GET /tenants/{pubkey}", owner, "getTenant", "Read a tenant"}, getTenant)
	one(s, route{"PUT /tenants/{pubkey}", owner, "updateTenant", "Change the wallet, email or discount type, or comp the tenant"}, s.updateTenant)
	many(s, route{"GET /tenants/{pubkey}/relays", owner, "listRelays", "List hosted relays, by ID"}, listRelays)
	one(s, route{"GET /tenants/{pubkey}/entitlements", owner, "getEntitlements", "Say what the tenant or a relay may use"}, getEntitlements)
	one(s, route{"GET /tenants/{pubkey}/link", owner, "getLink", "Make a link to the billing page"}, s.getLink)
	many(s, route{"GET /tenants/{pubkey}/history", owner, "listHistory", "Tell the tenant's history, oldest first"}, s.listHistory)
	one(s, route{"GET /tenants/{pubkey}/history/state", owner, "getPastState", "Read the tenant as it was"}, s.getPast)

	many(s, route{"GET /tenants/{pubkey}/invoices", owner, "listInvoices", "List invoices, newest first"}, s.listInvoices)
	one(s, route{"GET /invoices/{id}", owner, "getInvoice", "Read an invoice"}, s.getInvoice)
	many(s, route{"GET /invoices/{id}/lines", owner, "listInvoiceLines", "List an invoice's lines"}, s.listInvoiceLines)
	one(s, route{"GET /invoices/{id}/bolt11", owner, "getBolt11", "Get a bolt11 that pays an invoice"}, s.getBolt11)
	many(s, route{"GET /tenants/{pubkey}/statement", owner, "listStatement", "List every charge, credit, payment and refund, oldest first"}, listStatement)
	one(s, route{"GET /invoices/{id}/receipt", owner, "getReceipt", "Make a link to a paid invoice's receipt"}, s.getReceipt)
	one(s, route{"GET /tenants/{pubkey}/balance", owner, "getBalance", "Read the balance, and how long it lasts"}, s.getBalance)
	one(s, route{"POST /tenants/{pubkey}/topups", owner, "createTopUp", "Get a bolt11 that pays in advance"}, s.createTopUp)
	one(s, route{"POST /tenants/{pubkey}/credits", admin, "giveCredit", "Give credit"}, s.giveCredit)
	one(s, route{"GET /tenants/{pubkey}/preview", owner, "previewInvoice", "Preview the next invoice, or the cost of a change"}, s.preview)
	many(s, route{"GET /tenants/{pubkey}/refunds", owner, "listRefunds", "List refunds, newest first"}, listRefunds)
	one(s, route{"POST /tenants/{pubkey}/refunds", admin, "createRefund", "Give back all or part of a payment"}, s.createRefund)

	one(s, route{"GET /tenants/{pubkey}/subscription", owner, "getSubscription", "Read the subscription"}, s.getSubscription)
	one(s, route{"PUT /tenants/{pubkey}/subscription", owner, "changeSubscription", "Change the account plan or the interval"}, s.changeSubscription)
	one(s, route{"POST /tenants/{pubkey}/subscription/cancel", owner, "cancelSubscription", "Cancel at the end of the period, or now"}, s.cancelSubscription)
	one(s, route{"POST /tenants/{pubkey}/subscription/resume", owner, "resumeSubscription", "Take back a cancellation"}, s.resumeSubscription)
	one(s, route{"POST /tenants/{pubkey}/subscription/pause", owner, "pauseSubscription", "Stop invoicing"}, s.pauseSubscription)
	one(s, route{"POST /tenants/{pubkey}/subscription/unpause", owner, "unpauseSubscription", "Start invoicing again"}, s.unpauseSubscription)
	one(s, route{"POST /tenants/{pubkey}/subscription/refresh", owner, "refreshSubscription", "Read the tenant from Stripe again"}, s.refreshSubscription)
	one(s, route{"POST /tenants/{pubkey}/subscription/trial", admin, "extendTrial", "Make a running trial longer"}, s.extendTrial)
	one(s, route{"PUT /tenants/{pubkey}/subscription/coupon", admin, "setCoupon", "Set or remove the coupon"}, s.setCoupon)

	one(s, route{"GET /tenants/{pubkey}/seats", owner, "getSeats", "Count the seats"}, getSeats)
	one(s, route{"PUT /tenants/{pubkey}/seats", owner, "setSeats", "Set the seats bought or in use"}, s.setSeats)
	one(s, route{"POST /tenants/{pubkey}/seats/add", owner, "addSeats", "Buy seats"}, s.addSeats)
	one(s, route{"POST /tenants/{pubkey}/seats/remove", owner, "removeSeats", "Give up seats"}, s.removeSeats)

	many(s, route{"GET /tenants/{pubkey}/payment-methods", owner, "listPaymentMethods", "List cards, newest first"}, listCards)
	one(s, route{"POST /tenants/{pubkey}/payment-methods", owner, "attachPaymentMethod", "Attach a card from Stripe.js"}, s.attachCard)
	one(s, route{"POST /tenants/{pubkey}/payment-methods/{id}/default", owner, "setDefaultPaymentMethod", "Make a card the default"}, s.preferCard)
	one(s, route{"DELETE /tenants/{pubkey}/payment-methods/{id}", owner, "removePaymentMethod", "Remove a card"}, s.removeCard)

	one(s, route{"GET /tenants/{pubkey}/stripe/session", owner, "openPortal", "Open Stripe's portal"}, s.openPortal)
	one(s, route{"POST /tenants/{pubkey}/checkout", owner, "openCheckout", "Open Checkout, to subscribe or to save a card"}, s.openCheckout)
	many(s, route{"GET /tenants/{pubkey}/donations", owner, "listDonations", "List the donations to choose from"}, s.listDonations)
	one(s, route{"POST /tenants/{pubkey}/donations", owner, "donate", "Open Checkout for a donation"}, s.donate)

	many(s, route{"GET /admin/plans", admin, "adminListPlans", "List all plans"}, s.listAllPlans)
	one(s, route{"POST /admin/plans", admin, "createPlan", "Create a plan"}, s.createPlan)
	one(s, route{"GET /admin/plans/{id}", admin, "adminGetPlan", "Read any plan"}, s.getAnyPlan)
	one(s, route{"PUT /admin/plans/{id}", admin, "updatePlan", "Change the fields that are given"}, s.updatePlan)
	one(s, route{"DELETE /admin/plans/{id}", admin, "deletePlan", "Delete a plan that no one is on"}, s.deletePlan)
	one(s, route{"POST /admin/plans/{id}/active", admin, "setPlanActive", "Offer or withdraw a plan"}, s.setPlanActive)
	many(s, route{"GET /admin/plans/{id}/audit", admin, "listPlanChanges", "List a plan's changes, oldest first"}, s.listPlanChanges)

	many(s, route{"GET /events", admin, "listEvents", "List the outbound events, oldest first"}, s.listEvents)
	one(s, route{"GET /status", admin, "getStatus", "Say how far the worker has got"}, s.getStatus)
	many(s, route{"GET /admin/attention", admin, "listAttention", "List what needs a person, oldest first"}, s.listAttention)
	one(s, route{"POST /admin/attention/{id}/retry", admin, "retryAttention", "Try an item again"}, s.retryAttention)
	one(s, route{"POST /admin/attention/{id}/resolve", admin, "resolveAttention", "Take an item off the list"}, s.resolveAttention)
	one(s, route{"POST /admin/tenants/{pubkey}/suspend", admin, "suspendTenant", "Suspend a tenant by hand"}, s.suspend)
	one(s, route{"POST /admin/tenants/{pubkey}/restore", admin, "restoreTenant", "Lift every suspension"}, s.restore)
	one(s, route{"POST /admin/tenants/{pubkey}/grace", admin, "extendGrace", "Put off suspension for unpaid invoices"}, s.extendGrace)
}
