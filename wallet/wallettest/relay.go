package wallettest

import (
	"errors"
	"fmt"
	"net"
	"net/http"
	"sync"
	"time"

	"github.com/nbd-wtf/go-nostr"

	"github.com/purser-billing/purser/wallet/nostrconn"
)

// Auth says whether a relay demands NIP-42 authentication, for reading and writing alike.
type Auth int

const (
	// AuthOff lets anyone in. It is the default.
	AuthOff Auth = iota
	// AuthOnDemand sends the challenge after the first refusal.
	AuthOnDemand
	// AuthWithHandshake sends the challenge in the same packet as the WebSocket handshake.
	AuthWithHandshake
	// AuthLikeStrfry is AuthOnDemand with "ERROR: " before the reason for closing a subscription.
	AuthLikeStrfry
)

// Relay is a Nostr relay on loopback that keeps its events in memory. It serves every path.
// Like common relays, it allows a connection 20 subscriptions.
type Relay struct {
	url      string
	server   *http.Server
	routines sync.WaitGroup

	mu         sync.Mutex
	store      eventStore
	sessions   map[*session]struct{}
	dials      int
	arrivals   int64
	auth       Auth
	down       bool
	closed     bool
	downPaths  map[string]bool
	dropKinds  map[int]bool
	blocked    map[int]bool
	network    *Network
	identities map[string]nostrconn.Key
}

// NewRelay starts a relay on a free port of 127.0.0.1.
func NewRelay() (*Relay, error) {
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		return nil, fmt.Errorf("starting the simulated Nostr relay: %w", err)
	}
	r := &Relay{
		url:        "ws://" + listener.Addr().String(),
		store:      eventStore{},
		sessions:   map[*session]struct{}{},
		downPaths:  map[string]bool{},
		dropKinds:  map[int]bool{},
		blocked:    map[int]bool{},
		identities: map[string]nostrconn.Key{},
	}
	r.server = &http.Server{Handler: http.HandlerFunc(r.serveSocket), ReadHeaderTimeout: time.Minute}
	r.routines.Go(func() { _ = r.server.Serve(corkingListener{listener}) }) // it ends with Close
	return r, nil
}

// URL returns the relay's ws:// URL.
func (r *Relay) URL() string { return r.url }

// Close stops the relay and waits for its connections to end.
func (r *Relay) Close() {
	r.locked(func() { r.closed = true })
	_ = r.server.Close() // the only error is the listener's, which is of no use here
	r.DropConnections()
	r.routines.Wait()
}

// SetAuth changes what connections made from now on must do.
func (r *Relay) SetAuth(auth Auth) { r.locked(func() { r.auth = auth }) }

// SetDown drops every connection and answers new ones with 503, or ends that. Events are kept.
func (r *Relay) SetDown(down bool) {
	r.locked(func() { r.down = down })
	if down {
		r.DropConnections()
	}
}

// DropConnections cuts every open connection without a word.
func (r *Relay) DropConnections() {
	r.locked(func() {
		for s := range r.sessions {
			s.drop()
		}
	})
}

// DropBeforeOK makes the relay take the next event of a kind, but cut its sender's
// connection instead of saying so.
func (r *Relay) DropBeforeOK(kind int) { r.locked(func() { r.dropKinds[kind] = true }) }

// SetBlocked makes the relay reject clients' events of a kind, or ends that.
func (r *Relay) SetBlocked(kind int, blocked bool) { r.locked(func() { r.blocked[kind] = blocked }) }

// Connections returns how many connections are open, and how many there have been in all.
func (r *Relay) Connections() (open, total int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return len(r.sessions), r.dials
}

// Publish takes a signed event as if a client had sent it.
func (r *Relay) Publish(event nostr.Event) error {
	if !nostrconn.Verify(&event) {
		return errors.New("the event's ID or signature is wrong")
	}
	r.accept(&event)
	return nil
}

// Events returns the stored events that match, newest first.
func (r *Relay) Events(filter nostr.Filter) []nostr.Event {
	r.mu.Lock()
	defer r.mu.Unlock()
	var events []nostr.Event
	for _, event := range r.store.query(filter) {
		events = append(events, *event.Event)
	}
	return events
}

// accept stores a verified event and passes it to subscribers and wallets.
func (r *Relay) accept(event *nostr.Event) {
	var network *Network
	r.locked(func() {
		r.arrivals++
		if event.IsEphemeral() || r.store.add(event, r.arrivals) {
			for s := range r.sessions {
				s.offer(event)
			}
		}
		network = r.network
	})
	if network != nil && event.Kind == kindRequest {
		network.serve(event)
	}
}

func (r *Relay) attach(n *Network) { r.locked(func() { r.network = n }) }

func (r *Relay) forget(author string) { r.locked(func() { delete(r.store, author) }) }

func (r *Relay) setPathDown(path string, down bool) {
	r.locked(func() {
		r.downPaths[path] = down
		for s := range r.sessions {
			if down && s.path == path {
				s.drop()
			}
		}
	})
}

func (r *Relay) locked(do func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	do()
}
