//go:build compat

package compat_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/purser-billing/purser/billing/api"
	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
)

func servedOpenAPI(t *testing.T) string {
	t.Helper()
	served := httptest.NewRecorder()
	server := pursertest.Must(api.New(api.Config{Access: api.Access{PublicURL: "https://billing.example"}}))(t)
	server.ServeHTTP(served, httptest.NewRequest(http.MethodGet, "/openapi.json", nil))
	var compact bytes.Buffer
	check(t, json.Compact(&compact, served.Body.Bytes()))
	return compact.String() + "\n"
}

// breaking returns what oasdiff finds that would break a client of the baseline, or "".
func breaking(t *testing.T, baseline, document string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "openapi.json")
	write(t, path, document)
	output, err := exec.Command(os.Getenv("OASDIFF"), "breaking", "--fail-on", "WARN", "--allow-external-refs=false", baseline, path).CombinedOutput()
	if exit, ok := errors.AsType[*exec.ExitError](err); ok && exit.ExitCode() == 1 {
		return string(output)
	} else if err != nil {
		t.Fatalf("oasdiff, which make compat installs: %v\n%s", err, output)
	}
	return ""
}

func TestOpenAPIBreaksNoClient(t *testing.T) {
	served := servedOpenAPI(t)
	for _, path := range baselines(t, "openapi.json", func(path string) { write(t, path, served) }) {
		if report := breaking(t, path, served); report != "" {
			t.Errorf("against %s:\n%s", path, report)
		}
	}
}

func TestOpenAPIGuardCanFail(t *testing.T) {
	path := baselines(t, "openapi.json", nil)[0]
	for old, renamed := range map[string]string{`"/identity"`: `"/whoami"`, `"past_due_at"`: `"overdue_at"`, `"nwc_url"`: `"wallet_url"`} {
		if breaking(t, path, strings.ReplaceAll(read(t, path), old, renamed)) == "" {
			t.Errorf("renaming %s went unnoticed", old)
		}
	}
}
