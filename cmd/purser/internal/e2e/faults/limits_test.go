//go:build linux

package faults_test

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/coder/websocket"
	"golang.org/x/sys/unix"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/wallet/nostrconn"
)

const (
	memoryCap = 512 << 20
	// flood is what a client is ready to send. A server that reads it all breaks the cap.
	flood = 2 * memoryCap
	// socketBuffers is what the kernel may take from a client without the server reading it.
	socketBuffers = 32 << 20
)

// capped starts serve under the memory cap. When the test ends it must still bill.
func capped(t *testing.T) (*world, *process) {
	t.Helper()
	w := newWorld(t)
	server := w.open()
	server.limit(unix.RLIMIT_DATA, memoryCap)
	t.Cleanup(func() {
		if !server.alive() {
			t.Fatal("serve has died")
		}
		w.send(w.newTenant(cardOnly).change("first", "basic"))
		w.converge()
	})
	return w, server
}

// dial opens a connection to the server and sends the start of a request.
func (w *world) dial(start string) net.Conn {
	w.t.Helper()
	api, _, _ := w.addresses()
	conn := pursertest.Must(net.Dial("tcp", strings.TrimPrefix(api, "http://")))(w.t)
	w.t.Cleanup(func() { conn.Close() })
	check(w.t, conn.SetDeadline(time.Now().Add(patience)))
	pursertest.Must(io.WriteString(conn, start))(w.t)
	return conn
}

func head(route string, headers ...string) string {
	return route + " HTTP/1.1\r\nHost: purser\r\nAuthorization: Bearer " + adminToken + "\r\n" + strings.Join(append(headers, ""), "\r\n")
}

// fill repeats a chunk until the reader hangs up, and returns how many bytes went.
func fill(to io.Writer, chunk string) (total int) {
	for total < flood {
		n, err := io.WriteString(to, chunk)
		if total += n; err != nil {
			break
		}
	}
	return total
}

// pour repeats a chunk until the server hangs up, and returns the status that it gave.
func pour(t *testing.T, conn net.Conn, chunk string) int {
	t.Helper()
	poured := make(chan int)
	go func() { poured <- fill(conn, chunk) }()
	response, err := http.ReadResponse(bufio.NewReader(conn), nil)
	if total := <-poured; total > socketBuffers {
		t.Errorf("the server took %d bytes", total)
	}
	check(t, err)
	return response.StatusCode
}

func TestEndlessRequestsAreCutShort(t *testing.T) {
	t.Parallel()
	w, _ := capped(t)
	text := strings.Repeat("x", 0x8000)
	for _, route := range []string{"POST /stripe/webhook", "POST /activity", "POST /tenants", "POST /admin/plans"} {
		for header, chunk := range map[string]string{
			"Transfer-Encoding: chunked":          "8000\r\n" + text + "\r\n",
			fmt.Sprint("Content-Length: ", flood): text,
		} {
			if got := pour(t, w.dial(head(route, header)+"\r\n"), chunk); got != http.StatusRequestEntityTooLarge {
				t.Errorf("%s with %s: got %d", route, header, got)
			}
		}
	}
	if got := pour(t, w.dial(head("GET /plans")+"X-Long: "), text); got != http.StatusRequestHeaderFieldsTooLarge {
		t.Errorf("an endless header: got %d", got)
	}
}

// Anyone can send these, since the signature is checked only once the body is whole.
func TestManyUnfinishedWebhooksFitUnderTheCap(t *testing.T) {
	t.Parallel()
	w, server := capped(t)
	const size = 2 << 20
	almostAll := make([]byte, size-1)
	var clients sync.WaitGroup
	var conns []net.Conn
	for range memoryCap / size {
		conn := w.dial(head("POST /stripe/webhook", fmt.Sprint("Content-Length: ", size)) + "\r\n")
		conns = append(conns, conn)
		clients.Go(func() { _, _ = conn.Write(almostAll) }) // the server may hang up
	}
	clients.Wait()
	w.store(strayWebhook(8 << 10))

	for _, conn := range conns {
		conn.Close()
	}
	large := strayWebhook(size - 1024)
	eventually(t, func() error {
		if !server.alive() {
			t.Fatal("serve has died")
		}
		return w.offer(&large)
	})
}

func TestLimitsOfShape(t *testing.T) {
	t.Parallel()
	w, _ := capped(t)
	owner := w.NewTenant("Owner")
	nested := func(depth int) string { return strings.Repeat("[", depth) + strings.Repeat("]", depth) }
	activity := func(id, relay, extra string) string {
		return fmt.Sprintf(`{"id":"%s","tenant":%q,"created_at":1797724800,"activity_type":"create_relay","resource_id":"%s","plan":"free","extra":%s}`,
			id, owner.ID, relay, extra)
	}
	event := func(id, extra string) string {
		return fmt.Sprintf(`{"id":"%s","object":"event","type":"ping","created":1,"data":{"object":{"extra":%s}}}`, id, extra)
	}
	for _, c := range []struct {
		name, path, body string
		status           int
	}{
		{"activity nested 32 deep", "/activity", activity("a1", "r", nested(31)), 200},
		{"activity nested 33 deep", "/activity", activity("a2", "r", nested(32)), 422},
		{"activity nested 30,000 deep", "/activity", activity("a3", "r", nested(30_000)), 422},
		{"an ID of 128 bytes", "/activity", activity(strings.Repeat("a", 128), strings.Repeat("r", 128), "0"), 200},
		{"an ID of 129 bytes", "/activity", activity(strings.Repeat("a", 129), "r", "0"), 422},
		{"a relay ID of 129 bytes", "/activity", activity("a4", strings.Repeat("r", 129), "0"), 422},
		{"wildcards in an ID", "/activity", activity("* > a.b", "purser.>", "0"), 200},
		{"a line break in an ID", "/activity", activity(`a\r\nNats-Rollup: all`, "r", "0"), 422},
		{"NUL in a relay ID", "/activity", activity("a5", `\u0000`, "0"), 422},
		{"a webhook nested 64 deep", "/stripe/webhook", event("evt_1", nested(61)), 200},
		{"a webhook nested 65 deep", "/stripe/webhook", event("evt_2", nested(62)), 400},
		{"a webhook nested a million deep", "/stripe/webhook", event("evt_3", nested(1_000_000)), 400},
		{"a webhook with a huge ID", "/stripe/webhook", event("evt_"+strings.Repeat("e", 1<<20), "0"), 400},
		{"a request nested 9 deep", "/tenants", `{"pubkey":` + nested(8) + `}`, 400},
		{"a request nested 30,000 deep", "/admin/plans", nested(30_000), 400},
	} {
		api, _, _ := w.addresses()
		header := w.signed([]byte(c.body))
		header["Authorization"] = asAdmin()["Authorization"]
		if err := w.request(http.MethodPost, api+c.path, header, strings.NewReader(c.body)).want(c.status); err != nil {
			t.Errorf("%s: %.300v", c.name, err)
		}
	}

	// Whatever the inbox takes, or Stripe signs, must not stop the projector.
	for _, text := range []string{`\u0000`, "\xff\xfe", `\ud800`, `a\r\nb`, "*.>"} {
		w.send(message{by: byNATS, body: []byte(activity(text, text, "0"))})
		_ = w.offer(&message{by: byWebhook, body: fmt.Appendf(nil,
			`{"id":"evt_%s","object":"event","type":"invoice.%[1]s","created":1,"data":{"object":{"id":"in_%[1]s","object":"invoice","customer":"cus_%[1]s"}}}`, text)})
	}
	w.send(message{by: byNATS, body: bytes.Repeat([]byte("["), 3<<20)})
	w.awaitAttention(billing.AttentionRefusedActivity)
}

func (w *world) awaitAttention(kind billing.AttentionKind) {
	w.t.Helper()
	eventually(w.t, func() error {
		items, err := get[[]struct{ Kind billing.AttentionKind }](w, "/admin/attention")
		for _, item := range items {
			if item.Kind == kind {
				return nil
			}
		}
		return errors.Join(err, fmt.Errorf("no %s under attention", kind))
	})
}

func TestRelaysBeyondTheLimitAreReportedAndNotBilled(t *testing.T) {
	t.Parallel()
	w, _ := capped(t)
	owner := w.newTenant(cardOnly)
	for i := range billing.MaxRelays - 1 {
		w.send(owner.change(fmt.Sprint("r", i), ""))
	}
	w.send(owner.change("last", "basic"))
	w.converge()

	w.send(owner.change("one too many", "basic"))
	delete(owner.relays, "one too many")
	w.awaitAttention(billing.AttentionTooManyRelays)
}

func TestRequestRate(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	check(t, os.WriteFile(w.dir+"/purser.toml", []byte(config+"[api]\nrate_limit = 1\n"), 0o600))
	server := w.open()
	server.limit(unix.RLIMIT_DATA, memoryCap)
	identity := server.url() + "/identity"
	signedBy := func(tenant *pursertest.Tenant) http.Header {
		return http.Header{"Authorization": {pursertest.NIP98(t, tenant.Secret, http.MethodGet, identity, nil)}}
	}
	for name, header := range map[string]http.Header{"a tenant": signedBy(w.NewTenant("Busy")), "a stranger": {}} {
		const burst = 10
		answered := 0
		for answered < 50*burst && w.request(http.MethodGet, identity, header, nil).status != http.StatusTooManyRequests {
			answered++
		}
		if answered < burst || answered == 50*burst {
			t.Errorf("%s got %d answers before a 429", name, answered)
		}
	}
	check(t, w.request(http.MethodGet, identity, signedBy(w.NewTenant("Other")), nil).want(http.StatusOK))
	check(t, w.call(http.MethodGet, "/status", "").want(http.StatusOK))
	w.store(strayWebhook(0))
}

// dropsSlowClients holds 200 requests open, a byte at a time, and waits for the server to hang up.
func dropsSlowClients(t *testing.T, start string) {
	t.Helper()
	w, _ := capped(t)
	var clients sync.WaitGroup
	for range 200 {
		conn := w.dial(start)
		clients.Go(func() {
			for _, err := conn.Write([]byte("x")); err == nil; _, err = conn.Write([]byte("x")) {
				time.Sleep(500 * time.Millisecond)
			}
		})
		clients.Go(func() {
			if _, err := io.Copy(io.Discard, conn); errors.Is(err, os.ErrDeadlineExceeded) {
				t.Error("a slow client was never dropped")
			}
		})
	}
	w.store(strayWebhook(0))
	clients.Wait()
}

func TestSlowHeaders(t *testing.T) {
	t.Parallel()
	dropsSlowClients(t, head("POST /stripe/webhook")+"X-Slow: ")
}

func TestEndlessNostrMessageIsCutShort(t *testing.T) {
	t.Parallel()
	w, _ := capped(t)
	poured := make(chan int, 100)
	relay := httptest.NewServer(http.HandlerFunc(func(rw http.ResponseWriter, r *http.Request) {
		conn, err := websocket.Accept(rw, r, nil)
		if err != nil {
			return
		}
		defer conn.CloseNow() //nolint:errcheck // the other side has gone
		message, err := conn.Writer(w.ctx, websocket.MessageText)
		if err != nil {
			return
		}
		select {
		case poured <- fill(message, strings.Repeat(" ", nostrconn.MaxMessageBytes)):
		default:
		}
	}))
	defer relay.Close()

	address := pursertest.Must(url.Parse(w.Network.NewWallet(0).URL()))(t)
	query := address.Query()
	query.Set("relay", "ws"+strings.TrimPrefix(relay.URL, "http"))
	address.RawQuery = query.Encode()
	owner := w.NewTenant("Owner")
	w.write(http.MethodPost, "/tenants", fmt.Sprintf(`{"pubkey":%q}`, owner.ID))
	w.call(http.MethodPut, owner.Path, fmt.Sprintf(`{"nwc_url":%q}`, address))

	select {
	case total := <-poured:
		if total > socketBuffers {
			t.Errorf("the server took %d bytes", total)
		}
	case <-time.After(patience):
		t.Error("the server never hung up on the relay")
	}
}

func TestMemoryCapCanKill(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	server := w.open()
	server.limit(unix.RLIMIT_DATA, 1<<20)
	for i := 0; i < 100 && server.alive(); i++ {
		for range senders {
			w.send(strayWebhook(1 << 20))
		}
		time.Sleep(100 * time.Millisecond)
	}
	if server.wait() == 0 {
		t.Error("serve ended as if it had been stopped")
	}
}
