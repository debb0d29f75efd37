package stripetest

import (
	"fmt"
	"net/http"
)

type apiError struct {
	Type        string `json:"type"`
	Code        string `json:"code,omitempty"`
	DeclineCode string `json:"decline_code,omitempty"`
	Message     string `json:"message"`
	Param       string `json:"param,omitempty"`

	// PaymentMethod is the card that failed.
	PaymentMethod *card `json:"payment_method,omitempty"`

	status int
}

func (e *apiError) Error() string { return "stripetest: " + e.Message }

func (e *apiError) withCode(code string) *apiError {
	e.Code = code
	return e
}

func (e *apiError) withStatus(status int) *apiError {
	e.status = status
	return e
}

func invalid(param, format string, args ...any) *apiError {
	return &apiError{
		Type: "invalid_request_error", Message: fmt.Sprintf(format, args...), Param: param,
		status: http.StatusBadRequest,
	}
}

func missing(param string) *apiError {
	return invalid(param, "Missing required param: %s.", param).withCode("parameter_missing")
}

func exclusive(a, b string) *apiError {
	return invalid(a, "You may only specify one of these parameters: %s, %s.", a, b).withCode("parameters_exclusive")
}

// noSuch is a 404 for an ID in the path and a 400 for one in a parameter.
func noSuch(kind, id, param string) *apiError {
	err := invalid(param, "No such %s: '%s'", kind, id).withCode("resource_missing")
	if param == "" {
		err.Param, err.status = "id", http.StatusNotFound
	}
	return err
}

func noCard() *apiError {
	return invalid("", "This customer has no attached payment source or default payment method.").withCode("resource_missing")
}

func cardDeclined() *apiError {
	return &apiError{
		Type: "card_error", Code: "card_declined", DeclineCode: "generic_decline", Message: "Your card was declined.",
		status: http.StatusPaymentRequired,
	}
}

// needsAction refuses a call whose payment the cardholder has to authenticate. kind is invoice or subscription.
func needsAction(kind string) *apiError {
	return &apiError{
		Type: "card_error", Code: kind + "_payment_intent_requires_action", status: http.StatusPaymentRequired,
		Message: "This payment requires additional user action before it can be completed successfully.",
	}
}

func paymentPending() *apiError {
	return invalid("", "This invoice has a pending payment, and cannot be changed until that has succeeded or failed.")
}

func notEditable() *apiError {
	return invalid("", "Finalized invoices can't be updated in this way.").withCode("invoice_not_editable")
}

func noEmail() *apiError {
	return invalid("", "Missing email. In order to create invoices that are sent to the customer, the customer must have a valid email.")
}

func rateLimited(message string) *apiError {
	return invalid("", "%s", message).withCode("rate_limit").withStatus(http.StatusTooManyRequests)
}

func serverError(status int) *apiError {
	return &apiError{Type: "api_error", Message: "Something went wrong on Stripe's end.", status: status}
}
