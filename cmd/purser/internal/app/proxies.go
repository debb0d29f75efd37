package app

import (
	"net/http"
	"net/netip"
	"slices"
	"strings"
)

// proxies are the addresses whose X-Forwarded-For counts.
type proxies []netip.Prefix

// unveil puts the client's address in place of a proxy's, for the limits on each address.
func (p proxies) unveil(next http.Handler) http.Handler {
	if len(p) == 0 {
		return next
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if peer, err := netip.ParseAddrPort(r.RemoteAddr); err == nil {
			r = r.WithContext(r.Context()) // a copy, as the server's own must not be changed
			r.RemoteAddr = netip.AddrPortFrom(p.client(peer.Addr(), r.Header.Values("X-Forwarded-For")), peer.Port()).String()
		}
		next.ServeHTTP(w, r)
	})
}

// client follows the header from its end for as long as a trusted proxy wrote it.
// What comes before that is the client's own claim.
func (p proxies) client(peer netip.Addr, forwardedFor []string) netip.Addr {
	for _, hop := range slices.Backward(strings.Split(strings.Join(forwardedFor, ","), ",")) {
		address, ok := parseHop(strings.TrimSpace(hop))
		if !ok || !p.trust(peer) {
			break
		}
		peer = address
	}
	return peer
}

func (p proxies) trust(address netip.Addr) bool {
	return slices.ContainsFunc(p, func(proxy netip.Prefix) bool { return proxy.Contains(address.Unmap().WithZone("")) })
}

// parseHop allows for the port that some proxies add.
func parseHop(text string) (netip.Addr, bool) {
	if withPort, err := netip.ParseAddrPort(text); err == nil {
		return withPort.Addr(), true
	}
	address, err := netip.ParseAddr(text)
	return address, err == nil
}
