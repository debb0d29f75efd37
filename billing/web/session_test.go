package web

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"
)

func TestSessionHoldsOnlyWithItsSecretTokenAndTime(t *testing.T) {
	now, secret := time.Unix(1_800_000_000, 0), [32]byte{1}
	session := newSessions(secret, "token").start(now)
	expiry := strings.Split(session, ".")[1]

	for _, c := range []struct {
		name     string
		sessions sessions
		session  string
		after    time.Duration
		want     bool
	}{
		{"another process", newSessions(secret, "token"), session, 0, true},
		{"last second", newSessions(secret, "token"), session, sessionLife - time.Second, true},
		{"expired", newSessions(secret, "token"), session, sessionLife, false},
		{"prolonged", newSessions(secret, "token"), strings.Replace(session, expiry, "9"+expiry, 1), 0, false},
		{"new token", newSessions(secret, "other"), session, 0, false},
		{"new secret", newSessions([32]byte{2}, "token"), session, 0, false},
		{"no token", newSessions(secret, ""), newSessions(secret, "").start(now), 0, false},
		{"no cookie", newSessions(secret, "token"), "", 0, false},
	} {
		if got := c.sessions.valid(c.session, now.Add(c.after)); got != c.want {
			t.Errorf("%s: valid = %v, want %v", c.name, got, c.want)
		}
	}
	if newSessions(secret, "").admits("") {
		t.Error("with no admin token set, an empty one signs in")
	}
}

func TestSignInLeadsOnlyIntoTheConsole(t *testing.T) {
	for next, want := range map[string]string{
		"":                           "/console",
		"/console/tenants?q=a%20b":   "/console/tenants?q=a%20b",
		"https://x.example/":         "/console",
		"//x.example/console/plans":  "/console/plans",
		"/console/../../pricing":     "/console",
		`/console/\x.example`:        "/console/%5Cx.example",
		"/console/%2e%2e//x.example": "/console",
	} {
		if got := consolePath(next); got != want {
			t.Errorf("consolePath(%q) = %q, want %q", next, got, want)
		}
	}
}

func TestClientsAreToldApartByAddress(t *testing.T) {
	for peer, want := range map[string]string{
		"192.0.2.1:1":              "192.0.2.1",
		"[::ffff:192.0.2.1]:2":     "192.0.2.1",
		"[2001:db8:1:2:3:4:5:6]:3": "2001:db8:1:2::/64",
	} {
		if got := clientOf(&http.Request{RemoteAddr: peer}); got != want {
			t.Errorf("clientOf(%s) = %s, want %s", peer, got, want)
		}
	}
}

func TestLimiterRefillsAndStaysBounded(t *testing.T) {
	l, now := newLimiter(2), time.Unix(1_800_000_000, 0)
	if got := fmt.Sprint(l.allow("a", now), l.allow("a", now), l.allow("a", now), l.allow("b", now)); got != "true true false true" {
		t.Errorf("turns of a, a, a and b = %s", got)
	}
	for i := len(l.buckets); i < maxLimiterKeys; i++ {
		l.allow(fmt.Sprint(i), now)
	}
	if l.allow("new", now) || l.allow("a", now) {
		t.Error("a full limiter gave a turn")
	}
	if later := now.Add(time.Minute); !l.allow("new", later) || !l.allow("a", later) || len(l.buckets) != 2 {
		t.Errorf("a minute later there are no turns, or still %d keys", len(l.buckets))
	}
}

func TestCookiesFollowThePublicURL(t *testing.T) {
	w := httptest.NewRecorder()
	(&site{base: "/billing", secure: true}).setCookie(w, "name", "value", "/console", time.Hour)
	if got, want := w.Header().Get("Set-Cookie"), "name=value; Path=/billing/console; Max-Age=3600; HttpOnly; Secure; SameSite=Lax"; got != want {
		t.Errorf("cookie = %s, want %s", got, want)
	}
}
