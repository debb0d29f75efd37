package stripetest

import (
	"cmp"
	"net/url"
)

const (
	minCheckoutLifetime = 30 * minute
	maxCheckoutLifetime = 24 * hour

	modePayment      = "payment"
	modeSetup        = "setup"
	modeSubscription = "subscription"
)

type taxIDs struct {
	toggle
	Required string `json:"required"`
}

type checkout struct {
	header
	AllowPromotionCodes      *bool    `json:"allow_promotion_codes"`
	AmountSubtotal           *int64   `json:"amount_subtotal"`
	AmountTotal              *int64   `json:"amount_total"`
	AutomaticTax             toggle   `json:"automatic_tax"`
	BillingAddressCollection text     `json:"billing_address_collection"`
	CancelURL                text     `json:"cancel_url"`
	ClientReferenceID        text     `json:"client_reference_id"`
	Currency                 text     `json:"currency"`
	CustomFields             none     `json:"custom_fields"`
	CustomText               struct{} `json:"custom_text"`
	Customer                 text     `json:"customer"`
	CustomerEmail            text     `json:"customer_email"`
	ExpiresAt                unix     `json:"expires_at"`
	Invoice                  text     `json:"invoice"`
	Metadata                 metadata `json:"metadata"`
	Mode                     string   `json:"mode"`
	PaymentIntent            text     `json:"payment_intent"`
	PaymentMethodTypes       []string `json:"payment_method_types"`
	PaymentStatus            string   `json:"payment_status"`
	SetupIntent              text     `json:"setup_intent"`
	ShippingOptions          none     `json:"shipping_options"`
	Status                   string   `json:"status"`
	Subscription             text     `json:"subscription"`
	SuccessURL               string   `json:"success_url"`
	TaxIDCollection          taxIDs   `json:"tax_id_collection"`
	UIMode                   string   `json:"ui_mode"`
	URL                      text     `json:"url"`

	params *checkoutParams
	timer  *timer
}

type checkoutParams struct {
	AllowPromotionCodes      *bool  `form:"allow_promotion_codes"`
	BillingAddressCollection text   `form:"billing_address_collection" enum:"auto required"`
	CancelURL                string `form:"cancel_url"`
	ClientReferenceID        text   `form:"client_reference_id"`
	Currency                 string `form:"currency"`
	Customer                 string `form:"customer"`
	CustomerEmail            text   `form:"customer_email"`
	CustomerUpdate           *struct {
		Address string `form:"address" enum:"auto never"`
		Name    string `form:"name" enum:"auto never"`
	} `form:"customer_update"`
	Discounts []struct {
		Coupon string `form:"coupon,required"`
	} `form:"discounts"`
	ExpiresAt unix `form:"expires_at"`
	LineItems []struct {
		Price    string `form:"price,required"`
		Quantity int64  `form:"quantity,required"`
	} `form:"line_items"`
	Metadata          clearable[metadata] `form:"metadata"`
	Mode              string              `form:"mode,required" enum:"payment setup subscription"`
	PaymentIntentData *struct {
		Metadata         clearable[metadata] `form:"metadata"`
		SetupFutureUsage string              `form:"setup_future_usage" enum:"off_session on_session"`
	} `form:"payment_intent_data"`
	PaymentMethodTypes []string `form:"payment_method_types" enum:"card"`
	SubscriptionData   *struct {
		Metadata        clearable[metadata] `form:"metadata"`
		TrialPeriodDays *unix               `form:"trial_period_days"`
	} `form:"subscription_data"`
	SuccessURL      string `form:"success_url,required"`
	TaxIDCollection toggle `form:"tax_id_collection"`
	UIMode          string `form:"ui_mode" enum:"hosted_page"`
}

func (p *checkoutParams) check() error {
	switch {
	case p.Discounts != nil && p.AllowPromotionCodes != nil:
		return exclusive("allow_promotion_codes", "discounts")
	case len(p.Discounts) > 1:
		return invalid("discounts", "A Checkout Session can have up to one discount.")
	case p.Customer != "" && p.CustomerEmail != "":
		return exclusive("customer", "customer_email")
	case p.Customer == "" && p.CustomerUpdate != nil:
		return invalid("customer_update", "`customer_update` can only be used with `customer`.")
	case p.Customer != "" && p.TaxIDCollection.Enabled && (p.CustomerUpdate == nil || p.CustomerUpdate.Name != "auto"):
		return invalid("customer_update[name]", "Tax ID collection requires updating the name on the customer. Set `customer_update[name]` to `auto`.")
	}
	return cmp.Or(p.checkMode(), checkURL("success_url", p.SuccessURL), checkURL("cancel_url", p.CancelURL))
}

func (p *checkoutParams) checkMode() error {
	switch data := p.SubscriptionData; {
	case p.Mode == modeSetup && (p.LineItems != nil || p.Discounts != nil):
		return invalid("line_items", "You can not pass `line_items` or `discounts` in `setup` mode.")
	case p.Mode == modeSetup && p.Currency == "" && p.PaymentMethodTypes == nil:
		return missing("currency")
	case p.Mode != modeSetup && p.LineItems == nil:
		return missing("line_items")
	case p.Mode != modePayment && p.PaymentIntentData != nil:
		return invalid("payment_intent_data", "You can not pass `payment_intent_data` in `%s` mode.", p.Mode)
	case p.Mode != modeSubscription && data != nil:
		return invalid("subscription_data", "You can not pass `subscription_data` in `%s` mode.", p.Mode)
	case data != nil && data.TrialPeriodDays != nil && (*data.TrialPeriodDays < 1 || *data.TrialPeriodDays*day > maxTrial):
		return invalid("subscription_data[trial_period_days]", "The number of trial period days must be between 1 and 730.")
	}
	return nil
}

// checkURL accepts a web address, or none.
func checkURL(param, value string) error {
	if u, err := url.Parse(value); value != "" && (err != nil || u.Host == "" || (u.Scheme != "http" && u.Scheme != "https")) {
		return invalid(param, "Not a valid URL").withCode("url_invalid")
	}
	return nil
}

func (s *Simulator) createCheckout(_ string, p checkoutParams) (*checkout, error) {
	if err := p.check(); err != nil {
		return nil, err
	}
	session := &checkout{
		header: s.newHeader("cs_test", "checkout.session"), AllowPromotionCodes: p.AllowPromotionCodes,
		BillingAddressCollection: p.BillingAddressCollection, CancelURL: text(p.CancelURL), ClientReferenceID: p.ClientReferenceID,
		Currency: text(p.Currency), Customer: text(p.Customer), CustomerEmail: p.CustomerEmail,
		ExpiresAt: cmp.Or(p.ExpiresAt, s.now+maxCheckoutLifetime), Metadata: newMetadata(p.Metadata), Mode: p.Mode,
		PaymentMethodTypes: []string{"card"}, PaymentStatus: "no_payment_required", Status: statusOpen, SuccessURL: p.SuccessURL,
		TaxIDCollection: taxIDs{toggle: p.TaxIDCollection, Required: "never"}, UIMode: "hosted_page", params: &p,
	}
	if lifetime := session.ExpiresAt - s.now; lifetime < minCheckoutLifetime || lifetime > maxCheckoutLifetime {
		return nil, invalid("expires_at", "The `expires_at` timestamp must be between 30 minutes and 24 hours from Checkout Session creation.")
	}
	if p.Mode != modeSetup {
		if err := s.priceCheckout(session); err != nil {
			return nil, err
		}
	}
	if p.Customer != "" {
		c, err := s.customer(p.Customer, "customer")
		if err == nil && p.Mode == modeSubscription {
			err = c.checkCurrency(string(session.Currency))
		}
		if err != nil {
			return nil, err
		}
	}
	session.URL = text(s.pageURL(session))
	session.timer = s.newTimer(func() { s.closeCheckout(session, "expired", "checkout.session.expired") })
	s.setTimer(session.timer, session.ExpiresAt)
	s.store(session)
	return session, nil
}

// priceCheckout checks a session's line items and sets its amounts.
func (s *Simulator) priceCheckout(session *checkout) error {
	p, kind := session.params, "one_time"
	if p.Mode == modeSubscription {
		kind = "recurring"
	}
	if len(p.LineItems) > maxItems {
		return invalid("line_items", "A Checkout Session can have up to %d line items.", maxItems)
	}
	var subtotal int64
	var prices []*price
	for _, li := range p.LineItems {
		sold, err := s.sellablePrice(li.Price, kind, "line_items[][price]")
		if err != nil {
			return err
		}
		session.Currency = cmp.Or(session.Currency, text(sold.Currency))
		if li.Quantity < 1 || li.Quantity > maxQuantity || text(sold.Currency) != session.Currency {
			return invalid("line_items", "Every line item needs a quantity of at least 1 and the currency `%s`.", session.Currency)
		}
		for _, other := range prices {
			if kind == "recurring" && (other == sold || other.months() != sold.months()) {
				return invalid("line_items", "Checkout does not support a repeated recurring price, or prices with different billing intervals.")
			}
		}
		prices, subtotal = append(prices, sold), subtotal+sold.cost(li.Quantity)
	}
	if p.SubscriptionData != nil && p.SubscriptionData.TrialPeriodDays != nil {
		subtotal = 0
	}
	total := subtotal
	for _, d := range p.Discounts {
		c, err := s.couponFor(d.Coupon, string(session.Currency))
		if err != nil {
			return err
		}
		total -= c.off(total)
	}
	if p.Mode == modePayment && total > 0 && total < minimumCharge(string(session.Currency)) {
		return invalid("line_items", "The Checkout Session's total amount due is below the minimum charge.").withCode("amount_too_small")
	}
	session.AmountSubtotal, session.AmountTotal, session.PaymentStatus = &subtotal, &total, "unpaid"
	return nil
}

func (s *Simulator) openCheckout(id string) (*checkout, error) {
	session, err := find[*checkout](s, "checkout.session", id, "")
	if err == nil && session.Status != statusOpen {
		return nil, invalid("", "This Checkout Session has a status of `%s`, and only an open one can be changed.", session.Status)
	}
	return session, err
}

func (s *Simulator) closeCheckout(session *checkout, status, event string) {
	s.setTimer(session.timer, 0)
	session.Status, session.URL = status, ""
	emit(s, session, event)
}

func (s *Simulator) expireCheckout(id string, _ noParams) (*checkout, error) {
	session, err := s.openCheckout(id)
	if err == nil {
		s.closeCheckout(session, "expired", "checkout.session.expired")
	}
	return session, err
}
