package web

import (
	"maps"
	"net/http"
	"sync"
	"time"

	"golang.org/x/time/rate"
)

const (
	contentPolicy = "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; connect-src 'self'; " +
		"form-action 'self'; base-uri 'none'; frame-ancestors 'none'"

	maxFormBytes   = 64 << 10
	signInsAMinute = 10
	changesAMinute = 30
	maxLimiterKeys = 10_000
)

// guarded sets the headers of every answer, and bounds every request.
func guarded(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		header := w.Header()
		header.Set("Content-Security-Policy", contentPolicy)
		header.Set("Referrer-Policy", "no-referrer")
		header.Set("Cache-Control", "no-store")
		header.Set("X-Frame-Options", "DENY")
		header.Set("X-Content-Type-Options", "nosniff")
		header.Set("Cross-Origin-Opener-Policy", "same-origin")
		r.Body = http.MaxBytesReader(w, r.Body, maxFormBytes)
		next.ServeHTTP(w, r)
	})
}

// readForm parses the request's form, or says why it cannot.
func (s *site) readForm(w http.ResponseWriter, r *http.Request) bool {
	err := r.ParseForm()
	if err != nil {
		s.tell(w, http.StatusBadRequest, "The form could not be read", "It is malformed, or larger than 64 KiB. Nothing was changed.")
	}
	return err == nil
}

// setCookie stores a cookie that scripts cannot read and other sites' forms do not
// send. A negative life deletes it.
func (s *site) setCookie(w http.ResponseWriter, name, value, path string, life time.Duration) {
	http.SetCookie(w, &http.Cookie{
		Name: name, Value: value, Path: s.base + path, MaxAge: int(life / time.Second),
		HttpOnly: true, Secure: s.secure, SameSite: http.SameSiteLaxMode,
	})
}

func cookieValue(r *http.Request, name string) string {
	cookie, err := r.Cookie(name)
	if err != nil {
		return ""
	}
	return cookie.Value
}

// limiter gives each key so many turns a minute, in real time.
type limiter struct {
	turns int

	mu      sync.Mutex
	buckets map[string]*rate.Limiter
}

func newLimiter(turnsAMinute int) *limiter {
	return &limiter{turns: turnsAMinute, buckets: map[string]*rate.Limiter{}}
}

// allow takes a turn. While too many keys are active, new ones get none: forgetting
// an active key would hand it fresh turns.
func (l *limiter) allow(key string, now time.Time) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.buckets[key] == nil {
		if len(l.buckets) >= maxLimiterKeys {
			maps.DeleteFunc(l.buckets, func(_ string, b *rate.Limiter) bool { return int(b.TokensAt(now)) >= l.turns })
		}
		if len(l.buckets) >= maxLimiterKeys {
			return false
		}
		l.buckets[key] = rate.NewLimiter(rate.Every(time.Minute/time.Duration(l.turns)), l.turns)
	}
	return l.buckets[key].AllowN(now, 1)
}
