package wallet_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nbd-wtf/go-nostr"

	"github.com/purser-billing/purser/wallet"
	"github.com/purser-billing/purser/wallet/internal/cipher"
	"github.com/purser-billing/purser/wallet/nostrconn"
	"github.com/purser-billing/purser/wallet/wallettest"
)

// puppet is a wallet service that the test plays by hand, event by event.
type puppet struct {
	*world
	key      nostrconn.Key
	ciphers  cipher.Pair
	client   *wallet.Client
	requests *nostrconn.Subscription
}

func newPuppet(w *world) *puppet {
	w.t.Helper()
	key, _ := nostrconn.ParseKey(nostr.GeneratePrivateKey())
	clientKey, _ := nostrconn.ParseKey(exampleSecret)
	conn, err := nostrconn.Dial(w.t.Context(), w.relays[0].URL(), nostrconn.Options{AllowPrivate: true, Timeout: patience})
	if err != nil {
		w.t.Fatal(err)
	}
	w.t.Cleanup(conn.Close)
	requests, err := conn.Subscribe(w.t.Context(), nostr.Filter{Kinds: []int{23194}, Tags: nostr.TagMap{"p": {key.Public()}}})
	if err != nil {
		w.t.Fatal(err)
	}
	client := w.connect("nostr+walletconnect://" + key.Public() + "?relay=" + w.relays[0].URL() + "&secret=" + exampleSecret)
	return &puppet{w, key, cipher.NewPair(key, clientKey.Public()), client, requests}
}

// startPaying has the client pay, answers its probes, and returns the request to pay.
func (p *puppet) startPaying() (*nostr.Event, chan wallet.Payment) {
	invoice := p.invoice()
	result := make(chan wallet.Payment, 1)
	go func() { result <- p.client.Pay(p.t.Context(), invoice.Bolt11) }()
	for request := range p.requests.Events() {
		if body, _ := p.ciphers.Decrypt(request.Content); string(body) != `{"method":"get_info","params":{}}` {
			return request, result
		}
		p.reply(p.key, request.ID, `{"result_type":"get_info","result":{}}`)
	}
	p.t.Fatal(p.requests.Err())
	return nil, nil
}

func (p *puppet) reply(signer nostrconn.Key, requestID, body string) {
	content, err := p.ciphers.Encrypt(cipher.NIP44, []byte(body))
	event := nostr.Event{Kind: 23195, Content: content, Tags: nostr.Tags{{"e", requestID}}}
	if err := errors.Join(err, signer.Sign(&event), p.relays[0].Publish(event)); err != nil {
		p.t.Fatal(err)
	}
}

func payError(code string) string {
	return `{"result_type":"pay_invoice","error":{"code":"` + code + `"}}`
}

func TestOnlyTheWalletsReplyToThisRequestCounts(t *testing.T) {
	p := newPuppet(newWorld(t, 1))
	request, result := p.startPaying()
	stranger, _ := nostrconn.ParseKey(nostr.GeneratePrivateKey())
	p.reply(stranger, request.ID, payError("RESTRICTED"))
	p.reply(p.key, exampleKey, payError("UNAUTHORIZED"))
	p.reply(p.key, request.ID, payError("INTERNAL"))
	if got := <-result; got.Code != "INTERNAL" {
		t.Errorf("got %+v", got)
	}
	wantExpiry := strconv.FormatInt(epoch.Add(patience).Unix(), 10)
	if !request.Tags.ContainsAny("expiration", []string{wantExpiry}) || !request.CreatedAt.Time().Equal(epoch) {
		t.Errorf("the request is not dated by the billing clock: %v", request)
	}
}

func TestACipherErrorDoesNotRepeatAPayment(t *testing.T) {
	p := newPuppet(newWorld(t, 1))
	request, result := p.startPaying()
	p.reply(p.key, request.ID, `{"result_type":"","error":{"code":"UNSUPPORTED_ENCRYPTION"}}`)
	if got := <-result; got.Outcome != wallet.Refused || got.Code != "UNSUPPORTED_ENCRYPTION" {
		t.Errorf("got %+v", got)
	}
}

func TestPayListensAgainButDoesNotSendAgain(t *testing.T) {
	p := newPuppet(newWorld(t, 1))
	request, result := p.startPaying()
	p.relays[0].SetBlocked(23194, true) // sending the request again would end the call with a rejection
	_, before := p.relays[0].Connections()
	p.relays[0].DropConnections()
	eventually(t, "a new connection", func() bool { _, total := p.relays[0].Connections(); return total > before })
	time.Sleep(50 * time.Millisecond) // time for that mistake; the right behaviour does not depend on it
	eventually(t, "the reply to be heard", func() bool {
		p.reply(p.key, request.ID, payError("EXPIRED"))
		return len(result) > 0
	})
	if got := <-result; got.Code != "EXPIRED" {
		t.Errorf("got %+v", got)
	}
}

func TestNegotiationPaysOnceInACipherThatWorks(t *testing.T) {
	for _, faults := range [][]wallettest.Fault{
		{wallettest.NIP04Only},
		{wallettest.NIP44Only},
		{wallettest.NoInfoEvent},
		{wallettest.NIP04Only, wallettest.NoInfoEvent},
		{wallettest.NIP44Only, wallettest.NoInfoEvent},
		{wallettest.NIP04Only, wallettest.StaleInfo},
		{wallettest.NIP44Only, wallettest.StaleInfo},
	} {
		t.Run(fmt.Sprint(faults), func(t *testing.T) {
			t.Parallel()
			w := newWorld(t, 1)
			payer, client := w.wallet(faults...)
			if got := client.Pay(t.Context(), w.invoice().Bolt11); got.Outcome != wallet.Proven || payer.Requests("pay_invoice") != 1 {
				t.Errorf("got %+v from %d requests", got, payer.Requests("pay_invoice"))
			}
		})
	}
}

func TestTheInfoEventPicksTheFirstCipher(t *testing.T) {
	for fault, want := range map[wallettest.Fault]cipher.Scheme{"none": cipher.NIP44, wallettest.NIP04Only: cipher.NIP04, wallettest.NoInfoEvent: cipher.NIP04} {
		w := newWorld(t, 1)
		conn, err := nostrconn.Dial(t.Context(), w.relays[0].URL(), nostrconn.Options{AllowPrivate: true, Timeout: patience})
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(conn.Close)
		requests, err := conn.Subscribe(t.Context(), nostr.Filter{Kinds: []int{23194}})
		if err != nil {
			t.Fatal(err)
		}
		_, client := w.wallet(fault)
		w.invoiceFrom(client)
		if got := cipher.Detect((<-requests.Events()).Content); got != want {
			t.Errorf("%s: began with %s", fault, got)
		}
	}
}

func TestAClientFollowsAChangeOfCipher(t *testing.T) {
	w := newWorld(t, 1)
	simulated, client := w.wallet(wallettest.NIP04Only)
	w.invoiceFrom(client)
	simulated.SetFaults(wallettest.NIP44Only)
	if _, err := client.Info(t.Context()); err == nil {
		t.Fatal("the old cipher was not remembered")
	}
	w.invoiceFrom(client)
}

func TestATotallySilentWallet(t *testing.T) {
	t.Parallel()
	w := newWorld(t, 1)
	invoice := w.invoice()

	// With no sign that a wallet is there, nothing is sent that it could run later.
	w.opts.ReadTimeout = 200 * time.Millisecond
	payer, client := w.wallet(wallettest.Silent, wallettest.NoInfoEvent)
	if got := client.Pay(t.Context(), invoice.Bolt11); got.Outcome != wallet.Refused || payer.Requests("pay_invoice") != 0 {
		t.Errorf("without an info event: %+v", got)
	}

	// One that has announced itself may only be slow.
	got := wallet.Payment{Outcome: wallet.Refused}
	for ; got.Outcome == wallet.Refused && w.opts.ReadTimeout < patience; w.opts.ReadTimeout *= 4 { // a busy machine needs longer
		payer, client = w.wallet(wallettest.Silent)
		got = client.Pay(w.untilRequested(payer), invoice.Bolt11)
	}
	if got.Outcome != wallet.Unknown || payer.Requests("pay_invoice") != 1 {
		t.Errorf("with an info event: %+v", got)
	}
}

func TestSeveralRelaysCarryOneRequest(t *testing.T) {
	w := newWorld(t, 3)
	w.relays[0].SetDown(true)
	w.relays[1].SetAuth(wallettest.AuthWithHandshake)
	payer, client := w.wallet()
	if got := client.Pay(t.Context(), w.invoice().Bolt11); got.Outcome != wallet.Proven || payer.Requests("pay_invoice") != 1 {
		t.Errorf("got %+v from %d requests", got, payer.Requests("pay_invoice"))
	}
}

func TestRelaysThatDemandAuthentication(t *testing.T) {
	for _, auth := range []wallettest.Auth{wallettest.AuthOnDemand, wallettest.AuthWithHandshake} {
		w := newWorld(t, 1)
		w.relays[0].SetAuth(auth)
		_, client := w.wallet()
		if got := client.Pay(t.Context(), w.invoice().Bolt11); got.Outcome != wallet.Proven {
			t.Errorf("mode %d: %+v", auth, got)
		}
	}
}

func TestARelayThatRejectsRequests(t *testing.T) {
	w := newWorld(t, 1)
	invoice := w.invoice()
	payer, established := w.wallet()
	if _, err := established.Info(t.Context()); err != nil {
		t.Fatal(err)
	}
	w.relays[0].SetBlocked(23194, true)

	// The relay has seen the request, and its word that it dropped it proves nothing.
	if got := established.Pay(t.Context(), invoice.Bolt11); got.Outcome != wallet.Unknown || !strings.Contains(got.Reason, "blocked:") {
		t.Errorf("a rejected payment: %+v", got)
	}
	if got := w.connect(payer.URL()).Pay(t.Context(), invoice.Bolt11); got.Outcome != wallet.Refused || !strings.Contains(got.Reason, "blocked:") {
		t.Errorf("a rejected probe: %+v", got)
	}
}

func TestConcurrentCallsShareOneConnection(t *testing.T) {
	w := newWorld(t, 1)
	payee, client := w.wallet()
	var callers sync.WaitGroup
	for sats := range int64(24) { // the relay allows 20 subscriptions
		callers.Go(func() {
			if _, err := client.MakeInvoice(t.Context(), (sats+1)*1000, "", lifetime); err != nil {
				t.Error(err)
			}
		})
	}
	callers.Wait()
	if _, total := w.relays[0].Connections(); total != 1 || payee.Requests("get_info") > 2 {
		t.Errorf("%d connections and %d probes", total, payee.Requests("get_info"))
	}
	client.Close()
	eventually(t, "the connection to close", func() bool { open, _ := w.relays[0].Connections(); return open == 0 })
}

func TestReadsSurviveDropsAndOutages(t *testing.T) {
	w := newWorld(t, 1)
	_, client := w.wallet()
	w.invoiceFrom(client)
	w.relays[0].DropConnections()
	w.invoiceFrom(client)
	w.relays[0].DropBeforeOK(23194)
	w.invoiceFrom(client)
	w.relays[0].SetDown(true)
	if _, err := client.Info(t.Context()); !errors.Is(err, wallet.ErrNotSent) {
		t.Errorf("while down: %v", err)
	}
	w.relays[0].SetDown(false)
	w.invoiceFrom(client)
}

func TestNotifications(t *testing.T) {
	for _, fault := range []wallettest.Fault{wallettest.NIP04Only, wallettest.NIP44Only} {
		onBothTransports(t, string(fault), func(t *testing.T, w *world) {
			_, client := w.wallet(fault)
			var cued sync.Map
			ended := make(chan error)
			go func() { ended <- client.Notifications(t.Context(), func(hash string) { cued.Store(hash, true) }) }()

			// A payment made before the subscription stands is not announced, so keep paying.
			awaitCue := func() {
				var hashes []string
				eventually(t, "a cue", func() bool {
					invoice := w.invoiceFrom(client)
					hashes = append(hashes, invoice.PaymentHash)
					if err := w.Pay(invoice.Bolt11); err != nil {
						t.Fatal(err)
					}
					return slices.ContainsFunc(hashes, func(hash string) bool { _, ok := cued.Load(hash); return ok })
				})
			}
			awaitCue()
			for _, relay := range w.relays {
				relay.DropConnections()
			}
			awaitCue()
			client.Close()
			if err := <-ended; err == nil {
				t.Error("ended without a cause")
			}
		})
	}
}

func TestNotificationsEndWithTheirContext(t *testing.T) {
	onBothTransports(t, "", func(t *testing.T, w *world) {
		_, client := w.wallet(wallettest.Down)
		ctx, cancel := context.WithTimeout(t.Context(), 20*time.Millisecond)
		defer cancel()
		if err := client.Notifications(ctx, func(string) {}); !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("got %v", err)
		}
	})
}
