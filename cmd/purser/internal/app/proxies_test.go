package app

import (
	"net/netip"
	"testing"
)

func TestOnlyATrustedProxyNamesTheClient(t *testing.T) {
	trusted := proxies{netip.MustParsePrefix("127.0.0.1/32"), netip.MustParsePrefix("10.0.0.0/8")}
	for _, c := range []struct {
		peer      string
		forwarded []string
		want      string
	}{
		{"127.0.0.1", nil, "127.0.0.1"},
		{"127.0.0.1", []string{"192.0.2.7"}, "192.0.2.7"},
		{"::ffff:127.0.0.1", []string{"[2001:db8::1]:443"}, "2001:db8::1"},
		{"127.0.0.1", []string{"198.51.100.1, 192.0.2.7"}, "192.0.2.7"},
		{"127.0.0.1", []string{"198.51.100.1, 192.0.2.7", "10.1.2.3"}, "192.0.2.7"},
		{"127.0.0.1", []string{"192.0.2.7, unknown"}, "127.0.0.1"},
		{"192.0.2.9", []string{"192.0.2.7, 10.1.2.3"}, "192.0.2.9"},
	} {
		if got := trusted.client(netip.MustParseAddr(c.peer), c.forwarded); got.String() != c.want {
			t.Errorf("%s with %q: got %s, want %s", c.peer, c.forwarded, got, c.want)
		}
	}
}
