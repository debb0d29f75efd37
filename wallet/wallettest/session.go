package wallettest

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/json"
	"net"
	"net/http"
	"strings"
	"time"

	"github.com/coder/websocket"
	"github.com/nbd-wtf/go-nostr"

	"github.com/purser-billing/purser/wallet/nostrconn"
)

const (
	maxSubscriptions = 20
	outboxMessages   = 1024
	maxAuthAge       = 10 * time.Minute
	authRequired     = "auth-required: this relay serves only authenticated clients"

	// corkHeader marks a handshake that must wait for the first frame.
	corkHeader = "X-Challenge-Follows"
)

// session is one client's connection to a [Relay].
type session struct {
	relay     *Relay
	path      string
	challenge string
	outbox    chan json.Marshaler
	drop      context.CancelFunc
	mustAuth  bool
	// closedPrefix goes before the reason in a CLOSED.
	closedPrefix string

	subscriptions map[string]nostr.Filters // guarded by relay.mu
}

func (r *Relay) serveSocket(w http.ResponseWriter, request *http.Request) {
	ctx, drop := context.WithCancel(request.Context())
	defer drop()
	s := &session{
		relay: r, path: request.URL.Path, challenge: rand.Text(), drop: drop,
		outbox: make(chan json.Marshaler, outboxMessages), subscriptions: map[string]nostr.Filters{},
	}
	auth, admitted := r.admit(s)
	if !admitted {
		http.Error(w, "the relay is down", http.StatusServiceUnavailable)
		return
	}
	defer r.routines.Done()
	defer r.locked(func() { delete(r.sessions, s) })

	s.mustAuth = auth != AuthOff
	if auth == AuthLikeStrfry {
		s.closedPrefix = "ERROR: "
	}
	if auth == AuthWithHandshake {
		w.Header().Set(corkHeader, "1")
		s.sendChallenge()
	}
	socket, err := websocket.Accept(w, request, &websocket.AcceptOptions{OriginPatterns: []string{"*"}})
	if err != nil {
		return
	}
	defer socket.CloseNow() //nolint:errcheck // it fails only if already closed
	socket.SetReadLimit(nostrconn.MaxMessageBytes)
	r.routines.Go(func() { s.writeLoop(ctx, socket) })
	for {
		_, data, err := socket.Read(ctx)
		if err != nil || ctx.Err() != nil {
			return
		}
		s.handle(data)
	}
}

func (r *Relay) admit(s *session) (Auth, bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.closed || r.down || r.downPaths[s.path] {
		return r.auth, false
	}
	r.routines.Add(1)
	r.sessions[s] = struct{}{}
	r.dials++
	return r.auth, true
}

func (s *session) writeLoop(ctx context.Context, socket *websocket.Conn) {
	for {
		select {
		case message := <-s.outbox:
			data, err := message.MarshalJSON()
			if err != nil || ctx.Err() != nil || socket.Write(ctx, websocket.MessageText, data) != nil {
				s.drop()
			}
		case <-ctx.Done():
			return
		}
	}
}

// send never blocks: a client that falls too far behind is dropped.
func (s *session) send(message json.Marshaler) {
	select {
	case s.outbox <- message:
	default:
		s.drop()
	}
}

func (s *session) sendChallenge() { s.send(nostr.AuthEnvelope{Challenge: &s.challenge}) }

func (s *session) handle(data []byte) {
	switch message := nostr.ParseMessage(data).(type) {
	case *nostr.EventEnvelope:
		s.onEvent(&message.Event)
	case *nostr.ReqEnvelope:
		s.onSubscribe(message.SubscriptionID, message.Filters)
	case *nostr.CloseEnvelope:
		s.relay.locked(func() { delete(s.subscriptions, string(*message)) })
	case *nostr.AuthEnvelope:
		s.onAuth(&message.Event)
	default:
		s.send(nostr.NoticeEnvelope("error: the message is not understood"))
	}
}

func (s *session) onEvent(event *nostr.Event) {
	switch {
	case !nostrconn.Verify(event):
		s.send(nostr.OKEnvelope{EventID: event.GetID(), Reason: "invalid: wrong ID or signature"})
		return
	case s.mustAuth:
		s.send(nostr.OKEnvelope{EventID: event.ID, Reason: authRequired})
		s.sendChallenge()
		return
	}
	var blocked, cut bool
	s.relay.locked(func() {
		if blocked = s.relay.blocked[event.Kind]; blocked {
			return
		}
		cut = s.relay.dropKinds[event.Kind]
		delete(s.relay.dropKinds, event.Kind)
		if cut {
			clear(s.subscriptions)
		}
	})
	if blocked {
		s.send(nostr.OKEnvelope{EventID: event.ID, Reason: "blocked: this kind is not allowed"})
		return
	}
	s.relay.accept(event)
	if cut {
		s.drop()
		return
	}
	s.send(nostr.OKEnvelope{EventID: event.ID, OK: true})
}

func (s *session) onSubscribe(id string, filters nostr.Filters) {
	s.relay.mu.Lock()
	defer s.relay.mu.Unlock()
	delete(s.subscriptions, id)
	switch {
	case s.mustAuth:
		s.send(nostr.ClosedEnvelope{SubscriptionID: id, Reason: s.closedPrefix + authRequired})
		s.sendChallenge()
	case len(s.subscriptions) == maxSubscriptions:
		s.send(nostr.ClosedEnvelope{SubscriptionID: id, Reason: "rate-limited: too many subscriptions"})
	default:
		s.subscriptions[id] = filters
		for _, filter := range filters {
			for _, stored := range s.relay.store.query(filter) {
				s.send(nostr.EventEnvelope{SubscriptionID: &id, Event: *stored.Event})
			}
		}
		s.send(nostr.EOSEEnvelope(id))
	}
}

func (s *session) onAuth(event *nostr.Event) {
	valid := nostrconn.Verify(event) &&
		event.Kind == nostr.KindClientAuthentication &&
		tagValue(event, "challenge") == s.challenge &&
		strings.HasPrefix(tagValue(event, "relay"), s.relay.url) &&
		time.Since(event.CreatedAt.Time()).Abs() < maxAuthAge
	if !valid {
		s.send(nostr.OKEnvelope{EventID: event.GetID(), Reason: "invalid: this does not answer the challenge"})
		return
	}
	s.mustAuth = false
	s.send(nostr.OKEnvelope{EventID: event.ID, OK: true})
}

// offer passes on a new event. The caller holds relay.mu.
func (s *session) offer(event *nostr.Event) {
	for id, filters := range s.subscriptions {
		if filters.Match(event) {
			s.send(nostr.EventEnvelope{SubscriptionID: &id, Event: *event})
		}
	}
}

// corkingListener makes connections that write a marked handshake and the frame after it as one.
type corkingListener struct{ net.Listener }

func (l corkingListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	return &corkingConn{Conn: conn}, nil
}

type corkingConn struct {
	net.Conn
	held []byte
}

func (c *corkingConn) Write(data []byte) (int, error) {
	if bytes.HasPrefix(data, []byte("HTTP/1.1 101")) && bytes.Contains(data, []byte(corkHeader)) {
		c.held = bytes.Clone(data)
		return len(data), nil
	}
	held := c.held
	c.held = nil
	n, err := c.Conn.Write(append(held, data...))
	return max(n-len(held), 0), err
}
