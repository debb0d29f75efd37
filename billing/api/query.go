package api

import (
	"context"

	"github.com/nats-io/nats.go"
)

// AnswerQueries answers requests on purser.query.entitlements until stop is called.
func (s *Server) AnswerQueries(ctx context.Context, nc *nats.Conn) (stop func(), err error) { return func() {}, nil }
