package api

import (
	"context"
	"errors"
	"net/http"
	"reflect"
	"strings"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humago"
	"go.uber.org/zap"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/internal/commands"
)

// route is a line of the table in routes.go.
type route struct {
	pattern string
	who     audience
	// id names the operation in generated clients.
	id      string
	summary string
}

// envelope wraps every success that is not a list.
type envelope[T any] struct {
	Data T            `json:"data"`
	Code billing.Code `json:"code" enum:"ok"`
}

// withBody is the input of a route that takes only a body.
type withBody[T any] struct{ Body T }

// none is the input of a route that takes nothing.
type none = struct{}

// one adds a route that answers with one thing.
func one[In, Out any](s *Server, r route, handle func(context.Context, *call, *In) (Out, error)) {
	register(s, s.operation(r), func(ctx context.Context, c *call, in *In) (envelope[Out], error) {
		data, err := handle(ctx, c, in)
		return envelope[Out]{Data: data, Code: codeOK}, err
	})
}

// many adds a route that answers with a page of a list.
func many[In, Out any](s *Server, r route, handle func(context.Context, *call, *In) (page[Out], error)) {
	operation := s.operation(r)
	operation.Parameters = append(operation.Parameters, pagingParameters()...)
	register(s, operation, func(ctx context.Context, c *call, in *In) (_ page[Out], err error) {
		if c.paging, err = parsePaging(c.request.URL.Query()); err != nil {
			return page[Out]{}, err
		}
		return handle(ctx, c, in)
	})
}

type callKey struct{}

func register[In, Body any](s *Server, operation huma.Operation, handle func(context.Context, *call, *In) (Body, error)) {
	operation.Middlewares = append(operation.Middlewares, func(ctx huma.Context, next func(huma.Context)) {
		request, w := humago.Unwrap(ctx)
		if refusal := s.respell(request, reflect.TypeFor[In]()); refusal != nil {
			refusal.write(w)
			return
		}
		next(ctx)
	})
	huma.Register(s.huma, operation, func(ctx context.Context, in *In) (*withBody[Body], error) {
		c, _ := ctx.Value(callKey{}).(*call)
		var body Body
		err := s.loadTenant(ctx, c)
		if err == nil {
			body, err = handle(ctx, c, in)
		}
		if err != nil {
			return nil, s.answerError(c.request, err)
		}
		return &withBody[Body]{Body: body}, nil
	})
}

func (s *Server) answerError(r *http.Request, err error) *failure {
	if r.Method == http.MethodGet && errors.Is(err, commands.ErrNotDone) {
		return fail(billing.CodeUnavailable, "the answer did not come in time; try again shortly")
	}
	refusal, expected := explain(err)
	if !expected && r.Context().Err() == nil {
		s.config.Logger.Error("cannot answer a request", zap.String("route", r.Pattern), zap.Error(err))
	}
	return refusal
}

func (s *Server) operation(r route) huma.Operation {
	operation := describeRoute(r)
	operation.Middlewares = huma.Middlewares{func(ctx huma.Context, next func(huma.Context)) {
		request, w := humago.Unwrap(ctx)
		c, refusal := s.begin(w, request, r.who)
		if refusal != nil {
			refusal.write(w)
			return
		}
		next(huma.WithValue(ctx, callKey{}, c))
	}}
	return operation
}

// begin makes the checks that all routes share, before anything is parsed or looked up.
func (s *Server) begin(w http.ResponseWriter, r *http.Request, who audience) (*call, *failure) {
	caller, refusal := s.gate.admit(w, r, who)
	if refusal != nil {
		return nil, refusal
	}
	c := &call{request: r, caller: caller}
	if strings.Contains(r.Pattern, "{pubkey}") {
		if refusal := c.actFor(r.PathValue("pubkey")); refusal != nil {
			return nil, refusal
		}
	}
	if r.Method == http.MethodGet {
		return c, nil
	}
	if c.key = r.Header.Get(idempotencyKey); len(c.key) > maxKeyBytes {
		return nil, fail(billing.CodeInvalid, "%s may have at most %d bytes", idempotencyKey, maxKeyBytes)
	}
	body, refusal := bufferBody(w, r)
	if len(body) > 0 {
		refusal = checkJSON(body)
	}
	r.Header.Set("Content-Type", "application/json") // whatever it says: curl -d calls it a form
	return c, refusal
}
