package web

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"net/http"
	"net/netip"
	"net/url"
	"path"
	"strconv"
	"strings"
	"time"

	"go.uber.org/zap"
)

const (
	sessionCookie = "purser_session"
	// signInCookie is what the sign-in form's CSRF token is tied to, as there is no session yet.
	signInCookie = "purser_sign_in"
	// sessionLife is real time: moving the sandbox's clock signs no one out.
	sessionLife = 12 * time.Hour
)

// sessions keeps no state, so any process with the same secret and admin token
// accepts a session, and none does once either has changed.
type sessions struct {
	key, token []byte
}

func newSessions(secret [32]byte, adminToken string) sessions {
	return sessions{key: mac(secret[:], "purser console v1 "+adminToken), token: []byte(adminToken)}
}

func mac(key []byte, message string) []byte {
	h := hmac.New(sha256.New, key)
	h.Write([]byte(message))
	return h.Sum(nil)
}

func (s sessions) sign(purpose, value string) string {
	return base64.RawURLEncoding.EncodeToString(mac(s.key, purpose+" "+value))
}

func (s sessions) signed(purpose, value, signature string) bool {
	return len(s.token) > 0 && value != "" && hmac.Equal([]byte(signature), []byte(s.sign(purpose, value)))
}

// admits compares MACs, so that the time taken says nothing of the token or its length.
func (s sessions) admits(token string) bool {
	return s.signed("token", token, s.sign("token", string(s.token)))
}

// start returns a session of the form signature.expiry.nonce.
func (s sessions) start(now time.Time) string {
	claim := fmt.Sprint(now.Add(sessionLife).Unix(), ".", rand.Text())
	return s.sign("session", claim) + "." + claim
}

func (s sessions) valid(session string, now time.Time) bool {
	signature, claim, _ := strings.Cut(session, ".")
	expiry, _, _ := strings.Cut(claim, ".")
	until, err := strconv.ParseInt(expiry, 10, 64)
	return err == nil && s.signed("session", claim, signature) && now.Unix() < until
}

// forOperator admits a request that has a session and, if it changes anything, the
// session's CSRF token.
func (s *site) forOperator(handle func(*visit)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		session := cookieValue(r, sessionCookie)
		switch valid := s.sessions.valid(session, time.Now()); {
		case !valid && r.Method == http.MethodPost:
			s.redirect(w, r, "/console/sign-in")
		case !valid:
			s.redirect(w, r, "/console/sign-in?next="+url.QueryEscape(r.URL.RequestURI()))
		case r.Method != http.MethodPost || s.ownForm(w, r, session):
			v := newVisit(w, r)
			v.CSRF = s.sessions.sign("csrf", session)
			handle(v)
		}
	}
}

// ownForm checks that a form came from a page which we gave to the cookie's holder.
func (s *site) ownForm(w http.ResponseWriter, r *http.Request, cookie string) bool {
	if !s.readForm(w, r) {
		return false
	}
	own := s.sessions.signed("csrf", cookie, r.PostFormValue("csrf"))
	if !own {
		s.render(w, http.StatusForbidden, messageView{
			frame: frame{Title: "That form is out of date"},
			Text:  "Nothing was changed. Open the console and try again.",
			Link:  s.base + "/console", Call: "Open the console",
		})
	}
	return own
}

type signInView struct {
	frame
	Next string
}

func (signInView) page() string { return "sign-in" }

func (s *site) showSignIn(w http.ResponseWriter, r *http.Request) {
	s.askForToken(w, r, http.StatusOK, "")
}

func (s *site) askForToken(w http.ResponseWriter, r *http.Request, status int, problem string) {
	if s.AdminToken == "" {
		s.tell(w, http.StatusForbidden, "The console is closed", "Set PURSER_ADMIN_TOKEN to open it.")
		return
	}
	nonce := cookieValue(r, signInCookie)
	if nonce == "" {
		nonce = rand.Text()
		s.setCookie(w, signInCookie, nonce, "/console/sign-in", sessionLife)
	}
	s.render(w, status, signInView{
		frame: frame{Title: "Sign in", Problem: problem, CSRF: s.sessions.sign("csrf", nonce)},
		Next:  consolePath(r.FormValue("next")),
	})
}

func (s *site) signIn(w http.ResponseWriter, r *http.Request) {
	switch client := clientOf(r); {
	case !s.ownForm(w, r, cookieValue(r, signInCookie)):
	case !s.signIns.allow(client, time.Now()):
		w.Header().Set("Retry-After", "60")
		s.askForToken(w, r, http.StatusTooManyRequests, "There have been too many attempts. Wait a minute.")
	case !s.sessions.admits(strings.TrimSpace(r.PostFormValue("token"))):
		s.Logger.Warn("A sign-in to the console was refused", zap.String("client", client))
		s.askForToken(w, r, http.StatusForbidden, "That is not the admin token.")
	default:
		s.setCookie(w, sessionCookie, s.sessions.start(time.Now()), "/console", sessionLife)
		s.redirect(w, r, consolePath(r.PostFormValue("next")))
	}
}

func (s *site) signOut(v *visit) {
	s.setCookie(v.w, sessionCookie, "", "/console", -time.Second)
	s.redirect(v.w, v.r, "/console/sign-in")
}

// consolePath keeps a destination inside the console.
func consolePath(next string) string {
	target, err := url.Parse(next)
	if err != nil || !strings.HasPrefix(path.Clean(target.Path), "/console/") {
		return "/console"
	}
	return (&url.URL{Path: path.Clean(target.Path), RawQuery: target.RawQuery}).String()
}

// clientOf names the peer. One IPv6 customer holds a whole /64.
func clientOf(r *http.Request) string {
	peer, _ := netip.ParseAddrPort(r.RemoteAddr) // peers with no address share one name
	address := peer.Addr().Unmap()
	if address.Is6() {
		return netip.PrefixFrom(address, 64).Masked().String()
	}
	return address.String()
}
