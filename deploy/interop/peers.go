//go:build interop

package interop

import "net/http"

// Cipher is a NIP-47 encryption scheme.
type Cipher string

// The ciphers that a wallet can ask for.
const (
	NIP04 Cipher = "nip04"
	NIP44 Cipher = "nip44_v2"
)

// Books is a wallet's own account of what happened.
type Books struct {
	BalanceMsat int64 `json:"balanceMsat"`
	// PaidMsat lists the payments that it made.
	PaidMsat []int64 `json:"paidMsat"`
	// Ciphers lists those in which requests really arrived, each once.
	Ciphers []Cipher `json:"ciphers"`
}

// User is a Nostr identity, with both keys in hex.
type User struct {
	Pubkey string `json:"pubkey"`
	Secret string `json:"secret"`
}

// Message is a direct message that a [User] could open.
type Message struct {
	From string `json:"from"`
	Text string `json:"text"`
}

// NewWallet starts a wallet that asks for cipher, and returns its NWC URL.
// Wallets of the same Peers can pay each other.
func (p *Peers) NewWallet(cipher Cipher, balanceMsat int64) string {
	p.t.Helper()
	return call[string](p, "wallet", struct {
		Cipher      Cipher `json:"cipher"`
		BalanceMsat int64  `json:"balanceMsat"`
	}{cipher, balanceMsat})
}

// Books returns the books of the wallet with this NWC URL.
func (p *Peers) Books(nwcURL string) Books {
	p.t.Helper()
	return call[Books](p, "books", struct {
		URL string `json:"url"`
	}{nwcURL})
}

// NewUser makes an identity, and publishes its profile and relay lists.
func (p *Peers) NewUser(name string) User {
	p.t.Helper()
	return call[User](p, "user", struct {
		Name string `json:"name"`
	}{name})
}

// NewLegacyUser makes an identity that publishes no messaging relays.
func (p *Peers) NewLegacyUser() User {
	p.t.Helper()
	return call[User](p, "user", struct {
		Legacy bool `json:"legacy"`
	}{true})
}

// Messages opens the NIP-17 and NIP-04 messages that the relay holds for user, oldest first.
func (p *Peers) Messages(user User) []Message {
	p.t.Helper()
	return call[[]Message](p, "messages", user)
}

// Authorization returns a NIP-98 header for one request. The body is empty, or compact JSON.
func (p *Peers) Authorization(user User, method, url, body string) string {
	p.t.Helper()
	return call[string](p, "authorize", struct {
		User
		Method string `json:"method"`
		URL    string `json:"url"`
		Body   string `json:"body"`
	}{user, method, url, body})
}

// VerifyWebhook has npm's standardwebhooks check a request. It returns the id in
// the body, or "refused: " and the reason.
func (p *Peers) VerifyWebhook(secret string, header http.Header, body []byte) string {
	p.t.Helper()
	headers := map[string]string{}
	for name := range header {
		headers[name] = header.Get(name)
	}
	return call[string](p, "verifyWebhook", struct {
		Secret  string            `json:"secret"`
		Headers map[string]string `json:"headers"`
		Body    string            `json:"body"`
	}{secret, headers, string(body)})
}
