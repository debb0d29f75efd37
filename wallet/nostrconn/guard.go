package nostrconn

import (
	"errors"
	"fmt"
	"net/netip"
	"net/url"
	"slices"
	"strings"
	"syscall"
)

const maxURLBytes = 512

// ErrPrivateAddress means that a relay is not on the public internet.
var ErrPrivateAddress = errors.New("not a public address")

// globalIPv6 is the only IPv6 space that is routed. Outside it lie loopback, link-local,
// unique local, multicast, and the IPv4-mapped, IPv4-compatible and NAT64 forms.
var globalIPv6 = netip.MustParsePrefix("2000::/3")

var notPublic = []netip.Prefix{
	netip.MustParsePrefix("0.0.0.0/8"),       // unspecified
	netip.MustParsePrefix("10.0.0.0/8"),      // private
	netip.MustParsePrefix("100.64.0.0/10"),   // carrier-grade NAT
	netip.MustParsePrefix("127.0.0.0/8"),     // loopback
	netip.MustParsePrefix("169.254.0.0/16"),  // link-local
	netip.MustParsePrefix("172.16.0.0/12"),   // private
	netip.MustParsePrefix("192.0.0.0/24"),    // protocol assignments
	netip.MustParsePrefix("192.0.2.0/24"),    // documentation
	netip.MustParsePrefix("192.88.99.0/24"),  // 6to4 relays
	netip.MustParsePrefix("192.168.0.0/16"),  // private
	netip.MustParsePrefix("198.18.0.0/15"),   // benchmarking
	netip.MustParsePrefix("198.51.100.0/24"), // documentation
	netip.MustParsePrefix("203.0.113.0/24"),  // documentation
	netip.MustParsePrefix("224.0.0.0/3"),     // multicast, reserved, broadcast
	netip.MustParsePrefix("2001::/23"),       // protocol assignments, Teredo among them
	netip.MustParsePrefix("2001:db8::/32"),   // documentation
	netip.MustParsePrefix("2002::/16"),       // 6to4
	netip.MustParsePrefix("3fff::/20"),       // documentation
}

func isPublic(addr netip.Addr) bool {
	// No prefix contains an address with a zone, so those fail here too.
	if !addr.Is4() && !globalIPv6.Contains(addr) {
		return false
	}
	return !slices.ContainsFunc(notPublic, func(p netip.Prefix) bool { return p.Contains(addr) })
}

// refusePrivate runs between name resolution and connect, for every address tried, so
// neither a redirect nor a DNS answer that changes can get around it.
func refusePrivate(_, address string, _ syscall.RawConn) error {
	if target, err := netip.ParseAddrPort(address); err != nil || !isPublic(target.Addr()) {
		return ErrPrivateAddress
	}
	return nil
}

// CheckURL reports whether relayURL is a ws or wss URL of at most 512 bytes. Unless
// allowPrivate is set, it also refuses a host that is visibly not public, with
// [ErrPrivateAddress]. It resolves no names: [Dial] checks what they lead to.
func CheckURL(relayURL string, allowPrivate bool) error {
	if len(relayURL) > maxURLBytes {
		return fmt.Errorf("a relay URL may be at most %d bytes", maxURLBytes)
	}
	u, err := url.Parse(relayURL)
	switch {
	case err != nil:
		return errors.New("the relay URL is malformed") // err would repeat the URL
	case u.Scheme != "ws" && u.Scheme != "wss":
		return errors.New("a relay URL must start with wss:// or ws://")
	case u.Hostname() == "":
		return errors.New("the relay URL has no host")
	case u.User != nil:
		return errors.New("a relay URL may not hold a user name or password")
	case !allowPrivate && isPrivateHost(u.Hostname()):
		return fmt.Errorf("relay %s: %w", Host(relayURL), ErrPrivateAddress)
	}
	return nil
}

func isPrivateHost(host string) bool {
	if addr, err := netip.ParseAddr(host); err == nil {
		return !isPublic(addr)
	}
	return strings.HasSuffix("."+strings.TrimSuffix(strings.ToLower(host), "."), ".localhost")
}
