package app

import (
	"net/http"
	"slices"
	"strings"

	"github.com/purser-billing/purser/billing/web"
)

// ignoreTrailingSlash serves /pricing/ as /pricing. It does not redirect, which Stripe
// would count as a failure and many clients would follow without their body.
func ignoreTrailingSlash(mux *http.ServeMux) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		path, slashed := strings.CutSuffix(r.URL.EscapedPath(), "/")
		if !slashed || path == "" {
			mux.ServeHTTP(w, r)
			return
		}
		// A mux sends the root of a subtree back to its slash.
		if _, pattern := mux.Handler(r); pattern != r.URL.Path && !slices.Contains(web.Patterns(), r.URL.Path) {
			r = r.Clone(r.Context())
			r.URL.Path, r.URL.RawPath = strings.TrimSuffix(r.URL.Path, "/"), path
		}
		mux.ServeHTTP(w, r)
	})
}
