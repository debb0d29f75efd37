package events

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"go.uber.org/zap"
)

const (
	// requestTimeout bounds one exchange with the server, its retries included.
	requestTimeout = 5 * time.Second
	retryPause     = 25 * time.Millisecond
)

// Server error codes that nats.go does not name.
const (
	codeNoPeers           jetstream.ErrorCode = 10005
	codeUnavailable       jetstream.ErrorCode = 10008
	codeNotLeader         jetstream.ErrorCode = 10009
	codeDuplicateInFlight jetstream.ErrorCode = 10158
	codeLastSeqInFlight   jetstream.ErrorCode = 10164
	codeDuplicateInBatch  jetstream.ErrorCode = 10201
)

var errDisconnected = errors.New("not connected to NATS")

// Options apply when a part is opened. The zero value suits a single server.
type Options struct {
	// Replicas is the number of copies of a stream that has to be created: 1 by
	// default, 3 on a cluster. An existing stream keeps its own.
	Replicas int
	// Logger hears of failures that are retried. The default discards them.
	Logger *zap.Logger
}

// broker is the JetStream API, with deadlines and with retries where they are safe.
type broker struct {
	nc       *nats.Conn
	js       jetstream.JetStream
	replicas int
	logger   *zap.Logger
}

func newBroker(nc *nats.Conn, opts Options) (*broker, error) {
	js, err := jetstream.New(nc)
	if err != nil {
		return nil, fmt.Errorf("use JetStream: %w", err)
	}
	b := &broker{nc: nc, js: js, replicas: max(opts.Replicas, 1), logger: opts.Logger}
	if b.logger == nil {
		b.logger = zap.NewNop()
	}
	return b, nil
}

// try calls op until it has an answer or the time is up. It repeats op only when the
// server certainly did not act, and sends nothing while the connection is down, since the
// client would deliver that long after the caller was told that it failed.
func (b *broker) try(ctx context.Context, op func(context.Context) error) error {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	for {
		err := errDisconnected
		if !b.nc.IsReconnecting() {
			err = op(ctx)
		}
		if !passing(err) {
			return err
		}
		if stop := sleep(ctx, retryPause); stop != nil {
			return fmt.Errorf("%w: %w", err, stop)
		}
	}
}

// passing tells whether a request was turned away for a reason that soon ends.
func passing(err error) bool {
	code := errorCode(err)
	return code == codeUnavailable || code == codeNotLeader || code == codeDuplicateInFlight ||
		errors.Is(err, errDisconnected) || errors.Is(err, nats.ErrNoResponders)
}

func errorCode(err error) jetstream.ErrorCode {
	if api, ok := errors.AsType[*jetstream.APIError](err); ok {
		return api.ErrorCode
	}
	return 0
}

// lookUp is try for requests that change nothing. These are also repeated after a
// silence, which is all that a cluster answers while it elects a leader.
func (b *broker) lookUp(ctx context.Context, op func(context.Context) error) error {
	return b.try(ctx, func(ctx context.Context) error {
		first, cancel := context.WithTimeout(ctx, requestTimeout/3)
		defer cancel()
		if err := op(first); !errors.Is(err, context.DeadlineExceeded) {
			return err
		}
		return op(ctx)
	})
}

// stream gives a fresh handle, whose CachedInfo is the stream's state now.
func (b *broker) stream(ctx context.Context, name string) (s jetstream.Stream, err error) {
	err = b.lookUp(ctx, func(ctx context.Context) error {
		s, err = b.js.Stream(ctx, name)
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("look up stream %s: %w", name, err)
	}
	return s, nil
}

// send publishes m once and waits for the acknowledgement.
func (b *broker) send(ctx context.Context, m *nats.Msg) (Receipt, error) {
	reply, err := b.nc.RequestMsgWithContext(ctx, m)
	if err != nil {
		return Receipt{}, err
	}
	var ack struct {
		Error     *jetstream.APIError `json:"error"`
		Seq       uint64              `json:"seq"`
		Duplicate bool                `json:"duplicate"`
	}
	switch err := json.Unmarshal(reply.Data, &ack); {
	case ack.Error != nil:
		return Receipt{}, ack.Error
	case err != nil || ack.Seq == 0:
		return Receipt{}, jetstream.ErrInvalidJSAck
	}
	return Receipt{Seq: ack.Seq, Duplicate: ack.Duplicate}, nil
}

// publish is send with retries.
func (b *broker) publish(ctx context.Context, m *nats.Msg) (r Receipt, err error) {
	err = b.try(ctx, func(ctx context.Context) error {
		r, err = b.send(ctx, m)
		return err
	})
	return r, err
}

// query picks a message: the one at Seq, the first on NextOn from Seq, or the last on LastOn.
type query struct {
	Seq    uint64 `json:"seq,omitempty"`
	NextOn string `json:"next_by_subj,omitempty"`
	LastOn string `json:"last_by_subj,omitempty"`
}

// record is a stored message. Its seq is 0 if there was none.
type record struct {
	seq uint64
	msg *nats.Msg
}

// load asks the stream's leader. The client's own GetMsg may ask a replica that lags.
func (b *broker) load(ctx context.Context, stream string, q query) (record, error) {
	request, err := json.Marshal(q)
	if err != nil {
		return record{}, err
	}
	var found record
	err = b.lookUp(ctx, func(ctx context.Context) error {
		reply, err := b.nc.RequestWithContext(ctx, "$JS.API.STREAM.MSG.GET."+stream, request)
		if err != nil {
			return err
		}
		found, err = parseRecord(reply.Data)
		return err
	})
	if err != nil {
		return record{}, fmt.Errorf("read from stream %s: %w", stream, err)
	}
	return found, nil
}

func parseRecord(reply []byte) (record, error) {
	var answer struct {
		Error   *jetstream.APIError `json:"error"`
		Message struct {
			Subject string `json:"subject"`
			Seq     uint64 `json:"seq"`
			Header  []byte `json:"hdrs"`
			Data    []byte `json:"data"`
		} `json:"message"`
	}
	if err := json.Unmarshal(reply, &answer); err != nil {
		return record{}, err
	}
	if answer.Error != nil {
		if answer.Error.ErrorCode == jetstream.JSErrCodeMessageNotFound {
			return record{}, nil
		}
		return record{}, answer.Error
	}
	m := answer.Message
	// Headers that do not parse count as none, and the record is judged by that.
	header, _ := nats.DecodeHeadersMsg(m.Header)
	return record{seq: m.Seq, msg: &nats.Msg{Subject: m.Subject, Header: header, Data: m.Data}}, nil
}

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
