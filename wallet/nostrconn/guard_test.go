package nostrconn

import (
	"errors"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
)

// Nothing here is dialled: the guard is called as a plain function.
func TestGuardJudgesAddresses(t *testing.T) {
	for addresses, want := range map[string]error{
		`1.1.1.1 9.255.255.255 11.0.0.0 100.63.255.255 100.128.0.0 172.15.255.255 172.32.0.0 223.255.255.255
		2606:4700::1111 2001:4860::8888 2a00::1`: nil,

		`0.0.0.0 0.1.2.3 10.0.0.1 100.64.0.1 100.127.255.255 127.0.0.1 127.255.0.1 169.254.0.1 172.16.0.1 172.31.255.255
		192.0.0.8 192.168.1.1 198.18.0.1 224.0.0.1 240.0.0.1 255.255.255.255
		:: ::1 fe80::1 fe80::1%eth0 2606:4700::1%eth0 fc00::1 fd00::1 fec0::1 ff02::1
		::ffff:127.0.0.1 ::ffff:10.0.0.1 ::ffff:1.1.1.1 ::127.0.0.1 ::ffff:0:a00:1
		64:ff9b::a00:1 64:ff9b:1::1 2002:7f00:1:: 2001:0:a00:1::1 2001:db8::1`: ErrPrivateAddress,
	} {
		for address := range strings.FieldsSeq(addresses) {
			target := netip.AddrPortFrom(netip.MustParseAddr(address), 443).String()
			if err := refusePrivate("tcp", target, nil); !errors.Is(err, want) {
				t.Errorf("%s: got %v, want %v", address, err, want)
			}
		}
	}
	if refusePrivate("tcp", "not an address", nil) == nil {
		t.Error("an unreadable address passed")
	}
}

func TestCheckURL(t *testing.T) {
	for relayURL, want := range map[string]string{
		"wss://relay.example/Token?Key=1":                 "",
		"WS://relay.example:7777":                         "",
		"https://relay.example/Token":                     "must start with",
		"relay.example/Token":                             "must start with",
		"wss:///Token":                                    "no host",
		"wss://me:Token@relay.example":                    "user name",
		"wss://relay.example/Token%zz":                    "malformed",
		"wss://relay.example/" + strings.Repeat("a", 512): "at most 512",
		"ws://10.0.0.1/Token":                             "not a public",
		"ws://[::ffff:7f00:1]/Token":                      "not a public",
		"ws://LocalHost./Token":                           "not a public",
		"ws://a.localhost/Token":                          "not a public",
	} {
		var got string
		if err := CheckURL(relayURL, false); err != nil {
			got = err.Error()
		}
		if (got == "") != (want == "") || !strings.Contains(got, want) || strings.Contains(got, "Token") {
			t.Errorf("%.40s: got %q, want %q", relayURL, got, want)
		}
	}
}

func countingServer(t *testing.T, handler http.Handler) (address string, connections *atomic.Int32) {
	t.Helper()
	connections = new(atomic.Int32)
	server := httptest.NewUnstartedServer(handler)
	server.Config.ConnState = func(_ net.Conn, state http.ConnState) {
		if state == http.StateNew {
			connections.Add(1)
		}
	}
	server.Start()
	t.Cleanup(server.Close)
	return server.Listener.Addr().String(), connections
}

func TestGuardStopsTheDial(t *testing.T) {
	address, connections := countingServer(t, http.NotFoundHandler())
	if _, err := Dial(t.Context(), "ws://"+address, Options{}); !errors.Is(err, ErrPrivateAddress) {
		t.Errorf("by address: %v", err)
	}
	// Past the check of the URL, as for any name that resolves to loopback.
	byName := "ws://" + strings.Replace(address, "127.0.0.1", "localhost", 1)
	if _, err := dial(t.Context(), byName, Options{}, refusePrivate); !errors.Is(err, ErrPrivateAddress) {
		t.Errorf("by name: %v", err)
	}
	if n := connections.Load(); n != 0 {
		t.Fatalf("%d connections got through", n)
	}
	if _, err := Dial(t.Context(), "ws://"+address, Options{AllowPrivate: true}); connections.Load() != 1 {
		t.Errorf("with the guard off nothing arrived: %v", err)
	}
}

func TestGuardStopsARedirect(t *testing.T) {
	inner, reached := countingServer(t, http.NotFoundHandler())
	outer, redirected := countingServer(t, http.RedirectHandler("ws://"+inner, http.StatusFound))
	outerIsPublic := func(network, address string, conn syscall.RawConn) error {
		if address == outer {
			return nil
		}
		return refusePrivate(network, address, conn)
	}
	_, err := dial(t.Context(), "ws://"+outer, Options{}, outerIsPublic)
	if !errors.Is(err, ErrPrivateAddress) || redirected.Load() != 1 || reached.Load() != 0 {
		t.Errorf("got %v after %d and %d connections", err, redirected.Load(), reached.Load())
	}
}

func TestDialErrorsHideThePath(t *testing.T) {
	loop, _ := countingServer(t, http.RedirectHandler("/Token", http.StatusFound))
	broken, _ := countingServer(t, http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Location", "/Token%zz")
		w.WriteHeader(http.StatusFound)
	}))
	missing, _ := countingServer(t, http.NotFoundHandler())
	for origin, want := range map[string]string{
		"ws://" + loop:     "redirected too often",
		"ws://" + broken:   "handshake failed",
		"ws://" + missing:  "HTTP 404",
		"wss://" + missing: "handshake failed",
	} {
		_, err := Dial(t.Context(), origin+"/Token?Token=1", Options{AllowPrivate: true})
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "Token") {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestRedirectsKeepTLSAndDropTheReferer(t *testing.T) {
	from := []*http.Request{httptest.NewRequestWithContext(t.Context(), http.MethodGet, "https://a.example/Token", nil)}
	next := httptest.NewRequestWithContext(t.Context(), http.MethodGet, "https://b.example", nil)
	next.Header.Set("Referer", from[0].URL.String())
	if err := checkRedirect(next, from); err != nil || next.Referer() != "" {
		t.Errorf("got %v with referer %q", err, next.Referer())
	}
	next.URL.Scheme = "http"
	if checkRedirect(next, from) == nil {
		t.Error("followed a redirect away from TLS")
	}
}
