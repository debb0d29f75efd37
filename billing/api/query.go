package api

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"go.uber.org/zap"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/internal/commands"
)

const (
	entitlementsSubject = "purser.query.entitlements"
	queueGroup          = "purser-api"

	maxQueryBytes = 4 << 10
	queryWorkers  = 8
	queryBacklog  = 1024
	queryTime     = 5 * time.Second
)

// AnswerQueries answers requests on purser.query.entitlements until ctx ends or stop is
// called, which waits for the answers under way. Several servers share the requests.
// One that finds 1,024 others waiting is dropped, and times out.
func (s *Server) AnswerQueries(ctx context.Context, nc *nats.Conn) (stop func(), err error) {
	requests := make(chan *nats.Msg, queryBacklog)
	subscription, err := nc.ChanQueueSubscribe(entitlementsSubject, queueGroup, requests)
	if err != nil {
		return nil, fmt.Errorf("subscribe to %s: %w", entitlementsSubject, err)
	}
	ctx, cancel := context.WithCancel(ctx)
	var running sync.WaitGroup
	running.Go(func() {
		<-ctx.Done()
		_ = subscription.Unsubscribe() // it fails only if the connection is closed already
	})
	for range queryWorkers {
		running.Go(func() {
			for {
				select {
				case request := <-requests:
					s.reply(context.WithoutCancel(ctx), request)
				case <-ctx.Done():
					return
				}
			}
		})
	}
	return func() { cancel(); running.Wait() }, nil
}

func (s *Server) reply(ctx context.Context, request *nats.Msg) {
	if request.Reply == "" {
		return
	}
	ctx, cancel := context.WithTimeout(ctx, queryTime)
	defer cancel()
	view, err := s.query(ctx, request.Data)
	if err == nil {
		err = respond(request, envelope[entitlementsView]{Data: view, Code: codeOK})
	}
	if errors.Is(err, nats.ErrMaxPayload) {
		err = fail(codeTooLarge, "the answer is too large for NATS; name one relay")
	}
	if err == nil {
		return
	}
	refusal, expected := explain(err)
	if sendErr := respond(request, refusal); !expected || sendErr != nil {
		s.config.Logger.Error("cannot answer a query", zap.Error(errors.Join(err, sendErr)))
	}
}

func respond[Body any](request *nats.Msg, body Body) error {
	data, err := json.Marshal(body)
	if err != nil {
		return err
	}
	return request.Respond(data)
}

func (s *Server) query(ctx context.Context, body []byte) (entitlementsView, error) {
	if len(body) > maxQueryBytes {
		return entitlementsView{}, fail(codeTooLarge, "a query may have at most %d bytes", maxQueryBytes)
	}
	if refusal := checkJSON(body); refusal != nil {
		return entitlementsView{}, refusal
	}
	var query struct {
		Tenant string `json:"tenant"`
		question
	}
	decoder := json.NewDecoder(bytes.NewReader(body))
	decoder.DisallowUnknownFields() // a misspelt "relay" would get the account's answer
	if decoder.Decode(&query) != nil {
		return entitlementsView{}, fail(billing.CodeInvalid, "a query is an object with the strings tenant, relay, feature and limit, and the integer current")
	}
	tenant, ok := commands.ParsePubkey(query.Tenant)
	if !ok {
		return entitlementsView{}, fail(billing.CodeInvalid, "tenant %s", mustBePubkey)
	}
	state, err := s.stateOf(ctx, tenant)
	if err != nil {
		return entitlementsView{}, err
	}
	return query.answer(state)
}
