package api_test

import (
	"flag"
	"net/http"
	"net/http/httptest"
	"os"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/purser-billing/purser/billing/api"
)

var update = flag.Bool("update", false, "rewrite docs/openapi.json")

func TestCommittedOpenAPIIsWhatIsServed(t *testing.T) {
	const path = "../../docs/openapi.json"
	server, err := api.New(api.Config{Access: api.Access{PublicURL: "https://billing.example"}})
	if err != nil {
		t.Fatal(err)
	}
	served := httptest.NewRecorder()
	server.ServeHTTP(served, httptest.NewRequest(http.MethodGet, "/openapi.json", nil))
	if *update {
		if err := os.WriteFile(path, served.Body.Bytes(), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	committed, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(string(committed), served.Body.String()); diff != "" {
		t.Errorf("run `go test ./billing/api -run OpenAPI -update` and review the change (-committed +served):\n%s", diff)
	}
}
