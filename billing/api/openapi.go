package api

import (
	"net/http"
	"reflect"
	"slices"
	"strings"

	"github.com/danielgtaylor/huma/v2"
)

const schemaPrefix = "#/components/schemas/"

func humaConfig() huma.Config {
	name := func(t reflect.Type, hint string) string {
		return strings.ReplaceAll(huma.DefaultSchemaNamer(t, hint), "View", "")
	}
	return huma.Config{
		OpenAPI: &huma.OpenAPI{
			Info: &huma.Info{
				Title: "Purser", Version: "1",
				Description: "Billing for hosted Nostr relays. Times are Unix seconds, and amounts are in the currency's smallest unit.",
			},
			Components: &huma.Components{
				Schemas: huma.NewMapRegistry(schemaPrefix, name),
				SecuritySchemes: map[string]*huma.SecurityScheme{
					"token":      {Type: "http", Scheme: "bearer", Description: "The admin token"},
					"relayToken": {Type: "http", Scheme: "bearer", Description: "The relay service's token"},
					"nip98":      {Type: "apiKey", In: "header", Name: "Authorization", Description: "Nostr, a space, and a NIP-98 event in base64"},
				},
			},
		},
		Formats:      huma.DefaultFormats,
		Transformers: []huma.Transformer{rewriteHumaError},
	}
}

// describeRoute says what a route's line in the table implies. Huma adds what its types do.
func describeRoute(r route) huma.Operation {
	method, path, _ := strings.Cut(r.pattern, " ")
	operation := huma.Operation{
		OperationID: r.id, Method: method, Path: path, Summary: r.summary,
		Extensions: map[string]any{"x-audience": r.who},
		Responses:  map[string]*huma.Response{"default": jsonResponse("A failure", &huma.Schema{Ref: schemaPrefix + "Failure"})},
	}
	if r.who != anyone {
		operation.Security = []map[string][]string{{"nip98": {}}, {"token": {}}}
	}
	if slices.Contains(relayRoutes, r.pattern) {
		operation.Security = append(operation.Security, map[string][]string{"relayToken": {}})
	}
	if strings.Contains(path, "{pubkey}") {
		operation.Parameters = append(operation.Parameters, &huma.Param{
			Name: "pubkey", In: "path", Required: true, Description: "The tenant, in hex or as an npub",
			Schema: &huma.Schema{Type: huma.TypeString},
		})
	}
	if method != http.MethodGet {
		operation.Responses["202"] = jsonResponse("Stored, and not done yet", &huma.Schema{Ref: schemaPrefix + "Failure"})
		operation.Parameters = append(operation.Parameters, &huma.Param{
			Name: idempotencyKey, In: "header", Description: "A request that is repeated with the same key takes effect once",
			Schema: &huma.Schema{Type: huma.TypeString, MaxLength: new(maxKeyBytes)},
		})
	}
	return operation
}

func jsonResponse(description string, schema *huma.Schema) *huma.Response {
	return &huma.Response{Description: description, Content: map[string]*huma.MediaType{"application/json": {Schema: schema}}}
}

// describe finishes the OpenAPI document, once all routes are added.
func (s *Server) describe() *huma.OpenAPI {
	document := s.huma.OpenAPI()
	registry := document.Components.Schemas
	registry.Schema(reflect.TypeFor[failure](), true, "")
	describeIngress(document)

	schemas := registry.Map()
	delete(schemas, "ErrorModel") // huma's own errors never reach a caller
	delete(schemas, "ErrorDetail")
	for _, schema := range schemas {
		for _, property := range schema.Properties {
			property.Nullable = property.Nullable && property.Type != huma.TypeArray
		}
	}
	return document
}

func (s *Server) serveOpenAPI(w http.ResponseWriter, r *http.Request) {
	if _, refusal := s.gate.admit(w, r, anyone); refusal != nil {
		refusal.write(w)
		return
	}
	w.Header().Set("Content-Type", "application/json")
	_, _ = w.Write(s.openAPI) // it fails only if the caller has left
}
