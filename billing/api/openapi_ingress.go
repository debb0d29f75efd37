package api

import (
	"net/http"
	"reflect"

	"github.com/danielgtaylor/huma/v2"

	"github.com/purser-billing/purser/billing"
)

// storedView is ingress's answer.
type storedView struct {
	Seq       uint64 `json:"seq" doc:"The event's place in the log"`
	Duplicate bool   `json:"duplicate" doc:"The log had it already"`
}

// activityView describes what ingress takes. It checks the fields itself.
type activityView struct {
	_            struct{}            `additionalProperties:"true"`
	ID           string              `json:"id" doc:"A repeated ID is stored once"`
	Tenant       string              `json:"tenant" doc:"In hex or as an npub"`
	CreatedAt    billing.Time        `json:"created_at" doc:"RFC 3339 is taken too"`
	ActivityType string              `json:"activity_type" example:"create_relay"`
	ResourceType string              `json:"resource_type,omitempty" example:"relay"`
	ResourceID   billing.RelayID     `json:"resource_id,omitempty"`
	Plan         billing.PlanID      `json:"plan,omitempty" doc:"Required on create_relay"`
	Status       billing.RelayStatus `json:"status,omitempty" doc:"Follows from the type if absent"`
	Email        string              `json:"email,omitempty"`
}

// describeIngress adds the routes that are served on the same address, and not by huma.
func describeIngress(document *huma.OpenAPI) {
	registry := document.Components.Schemas
	object := &huma.Schema{Type: huma.TypeObject}
	stored := jsonResponse("It is in the log", registry.Schema(reflect.TypeFor[envelope[storedView]](), true, ""))
	metrics := &huma.Response{Description: "Prometheus text", Content: map[string]*huma.MediaType{"text/plain": {}}}
	signature := []*huma.Param{{Name: "Stripe-Signature", In: "header", Required: true, Schema: &huma.Schema{Type: huma.TypeString}}}

	for _, neighbour := range []struct {
		route
		body    *huma.Schema
		headers []*huma.Param
		success *huma.Response
	}{
		{route{"POST /stripe/webhook", anyone, "receiveWebhook", "Store a webhook that Stripe has signed"}, object, signature, stored},
		{route{"POST /webhooks/stripe", anyone, "receiveWebhookAlias", "The same as /stripe/webhook"}, object, signature, stored},
		{route{"POST /activity", admin, "receiveActivity", "Store relay activity"}, registry.Schema(reflect.TypeFor[activityView](), true, ""), nil, stored},
		{route{"GET /healthz", anyone, "getHealth", "Whether the process is up"}, nil, nil, jsonResponse("It is up", object)},
		{route{"GET /readyz", anyone, "getReadiness", "Whether the process can do its work"}, nil, nil, jsonResponse("It is ready", object)},
		{route{"GET /metrics", admin, "getMetrics", "Metrics"}, nil, nil, metrics},
		{route{"GET /openapi.json", anyone, "getOpenAPI", "This document"}, nil, nil, jsonResponse("OpenAPI 3.1", object)},
	} {
		operation := describeRoute(neighbour.route)
		operation.Parameters, operation.Responses["200"] = neighbour.headers, neighbour.success
		if operation.Method == http.MethodPost {
			delete(operation.Responses, "202")
			operation.RequestBody = &huma.RequestBody{Required: true, Content: map[string]*huma.MediaType{"application/json": {Schema: neighbour.body}}}
		}
		document.AddOperation(&operation)
	}
}
