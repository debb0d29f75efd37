package api

import (
	"cmp"
	"crypto/sha256"
	"crypto/subtle"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/internal/commands"
	"github.com/purser-billing/purser/billing/internal/nip98"
)

// audience is who may call a route.
type audience string

const (
	anyone audience = "anyone"
	signer audience = "signer"
	// owner is the tenant that the path names, or an admin.
	owner audience = "owner"
	admin audience = "admin"
)

// relayRoutes are all that the relay token opens, whatever their audience. Ingress
// mounts its routes without a method.
var relayRoutes = []string{
	"POST /activity", "POST /usage", "GET /events", "GET /tenants/{pubkey}/entitlements", "GET /tenants/{pubkey}/link",
}

func forRelayService(r *http.Request) bool {
	return slices.Contains(relayRoutes, r.Pattern) || slices.Contains(relayRoutes, r.Method+" "+r.Pattern)
}

// caller is who sent a request. The holder of a token has no pubkey.
type caller struct {
	pubkey              billing.TenantID
	admin, relayService bool
}

// author is the caller's name in the log.
func (c caller) author() string { return cmp.Or(string(c.pubkey), "admin") }

func (c caller) mayActFor(tenant billing.TenantID) bool {
	return c.admin || c.relayService || c.pubkey == tenant
}

// gate decides who gets in.
type gate struct {
	publicURL              string
	adminToken, relayToken tokenHash
	admins                 []billing.TenantID
	verifier               nip98.Verifier
	rates                  *rates
}

func newGate(access Access) (*gate, error) {
	g := &gate{
		publicURL:  strings.TrimRight(access.PublicURL, "/"),
		adminToken: sha256.Sum256([]byte(access.AdminToken)),
		relayToken: sha256.Sum256([]byte(access.RelayToken)),
		verifier:   nip98.Verifier{SessionMaxAge: access.SessionMaxAge},
		rates:      newRates(cmp.Or(access.RequestsPerSecond, defaultRequestsPerSecond)),
	}
	for i, text := range access.Admins {
		pubkey, ok := commands.ParsePubkey(text)
		if !ok {
			// Not quoted: it may be a secret key, pasted by mistake.
			return nil, fmt.Errorf("admin %d of %d %s", i+1, len(access.Admins), mustBePubkey)
		}
		g.admins = append(g.admins, pubkey)
	}
	return g, nil
}

const mustBePubkey = "must be a public key: 64 hex digits or an npub"

// AdminOnly returns middleware that lets only admins through, for routes served
// beside the API. On /activity and /usage it takes the relay token too. It needs no storage.
func AdminOnly(access Access) (func(http.Handler) http.Handler, error) {
	g, err := newGate(access)
	if err != nil {
		return nil, err
	}
	return func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			w.Header().Set("Cache-Control", "no-store")
			if _, refusal := g.admit(w, r, admin); refusal != nil {
				refusal.write(w)
				return
			}
			next.ServeHTTP(w, r)
		})
	}, nil
}

// admit finds out who is calling, and holds them to the rate limit and the audience.
func (g *gate) admit(w http.ResponseWriter, r *http.Request, who audience) (caller, *failure) {
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	bearer := strings.EqualFold(scheme, "Bearer")
	switch {
	case !bearer:
	case g.adminToken.matches(token):
		return caller{admin: true}, nil
	case !g.relayToken.matches(token):
	case forRelayService(r):
		return caller{relayService: true}, nil
	case who != anyone:
		return caller{}, fail(codeForbidden, "the relay token may only report activity and usage, and read entitlements, links and events")
	}

	var c caller
	var refusal *failure
	switch {
	case who == anyone:
	case bearer:
		refusal = fail(codeUnauthorized, "the bearer token is wrong")
	case scheme == "":
		refusal = fail(codeUnauthorized, "send an Authorization header, with a NIP-98 event or a bearer token")
	default:
		c, refusal = g.verify(w, r)
	}
	switch {
	case !g.rates.allow(cmp.Or(string(c.pubkey), network(r.RemoteAddr)), time.Now()):
		return c, fail(codeRateLimited, "a caller may send %d requests a second", g.rates.perSecond)
	case refusal == nil && who == admin && !c.admin:
		return c, adminOnly("do this")
	}
	return c, refusal
}

func adminOnly(what string) *failure { return fail(codeForbidden, "only an admin may %s", what) }

// tokenHash is compared in place of a token, so that not even its length shows.
type tokenHash [sha256.Size]byte

func (h tokenHash) matches(token string) bool {
	token = strings.TrimSpace(token)
	hash := sha256.Sum256([]byte(token))
	return subtle.ConstantTimeCompare(hash[:], h[:]) == 1 && token != ""
}

func (g *gate) verify(w http.ResponseWriter, r *http.Request) (caller, *failure) {
	body, refusal := bufferBody(w, r)
	if refusal != nil {
		return caller{}, refusal
	}
	request := nip98.Request{URL: g.publicURL + r.URL.RequestURI(), Method: r.Method, Body: body}
	// Signers go by the wall clock, wherever billing time has been moved to.
	pubkey, err := g.verifier.Verify(r.Header.Get("Authorization"), request, time.Now())
	if err != nil {
		return caller{}, fail(codeUnauthorized, "%v", err)
	}
	id := billing.TenantID(pubkey)
	return caller{pubkey: id, admin: slices.Contains(g.admins, id)}, nil
}
