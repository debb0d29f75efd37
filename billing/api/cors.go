package api

import (
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
)

// cors lists the origins whose pages may call. No cookie counts here, so none is allowed.
type cors []string

func newCORS(origins []string) (cors, error) {
	var allowed cors
	for _, origin := range origins {
		origin = strings.ToLower(strings.TrimRight(strings.TrimSpace(origin), "/"))
		if u, err := url.Parse(origin); origin != "*" && (err != nil || origin != u.Scheme+"://"+u.Host) {
			return nil, fmt.Errorf("CORS origin %q must be *, or a scheme and host such as https://app.example.com", origin)
		}
		allowed = append(allowed, origin)
	}
	return allowed, nil
}

// answer sets the CORS headers, and reports whether that was all the request asked for.
func (c cors) answer(w http.ResponseWriter, r *http.Request) bool {
	header, origin := w.Header(), r.Header.Get("Origin")
	header.Add("Vary", "Origin")
	if origin == "" || !slices.Contains(c, "*") && !slices.Contains(c, origin) {
		return false
	}
	header.Set("Access-Control-Allow-Origin", origin)
	header.Set("Access-Control-Expose-Headers", "Retry-After")
	if r.Method != http.MethodOptions {
		return false
	}
	header.Set("Access-Control-Allow-Methods", "GET, POST, PUT, DELETE")
	header.Set("Access-Control-Allow-Headers", "Authorization, Content-Type, Idempotency-Key")
	header.Set("Access-Control-Max-Age", "600")
	w.WriteHeader(http.StatusNoContent)
	return true
}
