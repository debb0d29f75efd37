package nostrconn

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/coder/websocket"

	"github.com/purser-billing/purser/wallet/internal/untrusted"
)

const (
	pingInterval   = 30 * time.Second
	outboxMessages = 256
)

// ErrClosed means that the connection has ended, from either side.
var ErrClosed = errors.New("connection closed")

// Conn is an open connection to a relay. It is safe for concurrent use.
type Conn struct {
	url    string
	opts   Options
	socket *websocket.Conn
	outbox chan []byte

	life  context.Context // its cause says why the connection ended
	end   context.CancelCauseFunc
	loops sync.WaitGroup

	challenged chan struct{} // closed by the first challenge
	authTurn   chan struct{} // held while authenticating

	mu            sync.Mutex
	challenge     string
	answered      string // the challenge whose answer the relay accepted
	verdicts      map[string][]chan error
	subscriptions map[string]*Subscription
	serial        int
}

func start(socket *websocket.Conn, relayURL string, opts Options) *Conn {
	c := &Conn{
		url:           relayURL,
		opts:          opts,
		socket:        socket,
		outbox:        make(chan []byte, outboxMessages),
		challenged:    make(chan struct{}),
		authTurn:      make(chan struct{}, 1),
		verdicts:      map[string][]chan error{},
		subscriptions: map[string]*Subscription{},
	}
	c.life, c.end = context.WithCancelCause(context.Background())
	c.loops.Go(c.readLoop)
	c.loops.Go(c.writeLoop)
	return c
}

// Close ends the connection and its subscriptions. It may be called more than once.
func (c *Conn) Close() {
	c.end(ErrClosed)
	c.loops.Wait()
}

// Err returns nil while the connection is open, and afterwards an [ErrClosed] that says why it ended.
func (c *Conn) Err() error { return c.named(context.Cause(c.life)) }

func (c *Conn) named(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("relay %s: %w", Host(c.url), err)
}

// send queues a message. If it fails, nothing of the message has left.
func (c *Conn) send(ctx context.Context, message json.Marshaler) error {
	data, err := message.MarshalJSON()
	if err := errors.Join(err, ctx.Err(), context.Cause(c.life)); err != nil {
		return err
	}
	select {
	case c.outbox <- data:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	case <-c.life.Done():
		return context.Cause(c.life)
	}
}

// writeLoop does all writing, because cancelling a write closes the socket, and one
// caller who gives up must not end the connection for the others.
func (c *Conn) writeLoop() {
	ping := time.NewTicker(pingInterval)
	defer ping.Stop()
	for {
		var write func(context.Context) error
		select {
		case data := <-c.outbox:
			write = func(ctx context.Context) error { return c.socket.Write(ctx, websocket.MessageText, data) }
		case <-ping.C:
			write = c.socket.Ping
		case <-c.life.Done():
			return
		}
		ctx, cancel := context.WithTimeout(c.life, c.opts.Timeout)
		if err := write(ctx); err != nil {
			c.end(fmt.Errorf("%w: the relay stopped responding", ErrClosed))
		}
		cancel()
	}
}

func (c *Conn) readLoop() {
	var err error
	for err == nil {
		var data []byte
		if _, data, err = c.socket.Read(c.life); err == nil {
			c.dispatch(data)
		}
	}
	if errors.Is(err, websocket.ErrMessageTooBig) {
		c.end(fmt.Errorf("%w: a message exceeded %d bytes", ErrClosed, MaxMessageBytes))
	}
	c.end(fmt.Errorf("%w by the relay", ErrClosed))
	_ = c.socket.CloseNow() // it fails only if already closed

	c.mu.Lock()
	defer c.mu.Unlock()
	for _, sub := range c.subscriptions {
		sub.finish(context.Cause(c.life))
	}
}

// dispatch routes one message from the relay. What is malformed or unknown is ignored.
func (c *Conn) dispatch(data []byte) {
	var parts [4]json.RawMessage
	if json.Unmarshal(data, &parts) != nil {
		return
	}
	switch subject := text(parts[1]); text(parts[0]) {
	case "EVENT":
		c.onEvent(subject, parts[2])
	case "EOSE":
		c.onEndOfStored(subject)
	case "CLOSED":
		c.onClosed(subject, c.rejection(parts[2]))
	case "AUTH":
		c.onChallenge(subject)
	case "OK":
		switch string(parts[2]) {
		case "true":
			c.onVerdict(subject, nil)
		case "false":
			c.onVerdict(subject, c.rejection(parts[3]))
		}
	}
}

func (c *Conn) rejection(reason json.RawMessage) error {
	return &RejectedError{Reason: untrusted.Text(text(reason), untrusted.URLSecrets(c.url)...)}
}

// text returns a JSON string's value, and "" for anything else.
func text(raw json.RawMessage) string {
	var s string
	if json.Unmarshal(raw, &s) != nil {
		return ""
	}
	return s
}
