package settings

import (
	"fmt"
	"net/netip"
)

func (l *loader) relayToken() {
	const setting = "PURSER_RELAY_TOKEN"
	if l.RelayToken != "" &&
		l.require(tokenPattern.MatchString(l.RelayToken), setting, "must be at most 512 ASCII characters, without spaces") &&
		l.require(l.RelayToken != l.AdminToken, setting, "must differ from PURSER_ADMIN_TOKEN") {
		l.to.RelayToken = l.RelayToken
	}
}

// WeakRelayToken is [Settings.WeakAdminToken] for the relay service's token.
func (s Settings) WeakRelayToken() bool {
	return s.RelayToken != "" && len(s.RelayToken) < minTokenLength
}

func (l *loader) trustedProxies() {
	for i, text := range list(l.TrustedProxies) {
		proxies, err := netip.ParsePrefix(text)
		if address, notOne := netip.ParseAddr(text); notOne == nil {
			proxies, err = address.Unmap().Prefix(address.Unmap().BitLen())
		}
		if l.require(err == nil, "PURSER_TRUSTED_PROXIES", fmt.Sprintf("entry %d must be an IP address or a range, such as 127.0.0.1 or 10.0.0.0/8", i+1)) {
			l.to.TrustedProxies = append(l.to.TrustedProxies, proxies)
		}
	}
}
