package api

import (
	"cmp"
	"context"
	"encoding/json"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/ops"
)

type statusView struct {
	LogSeq     uint64 `json:"log_seq" doc:"The last event in the log"`
	AppliedSeq uint64 `json:"applied_seq" doc:"The last event in Postgres"`
	DueTenants int64  `json:"due_tenants" doc:"Tenants with work due or in hand"`
	Attention  int64  `json:"attention" doc:"Things that need a person"`
}

// getStatus reads the log last, so that it is never seen behind the state.
func (s *Server) getStatus(ctx context.Context, _ *call, _ *none) (statusView, error) {
	backlog, err := s.config.Store.Backlog(ctx, s.now())
	if err != nil {
		return statusView{}, err
	}
	head, err := s.config.Log.Head(ctx)
	return statusView{LogSeq: head, AppliedSeq: backlog.Applied, DueTenants: backlog.DueTenants, Attention: backlog.Attention}, err
}

func (s *Server) operator(c *call) *ops.Operator {
	return &ops.Operator{Log: s.config.Log, Store: s.config.Store, Author: c.caller.author(), Now: s.config.Now, Patience: s.config.Patience}
}

type attentionView struct {
	ID      string                `json:"id"`
	Tenant  *billing.TenantID     `json:"tenant"`
	Kind    billing.AttentionKind `json:"kind"`
	Message string                `json:"message"`
	Seq     uint64                `json:"seq" doc:"The event that raised it"`
	At      billing.Time          `json:"at"`
	Body    *string               `json:"body" doc:"The start of a refused activity"`
}

func (v attentionView) cursor() string { return v.ID }

func (s *Server) listAttention(ctx context.Context, c *call, _ *none) (page[attentionView], error) {
	items, err := s.operator(c).Attention(ctx, c.paging.after, c.paging.limit+1)
	return firstPage(views(items, func(i ops.Item) attentionView {
		return attentionView{ID: i.ID, Tenant: orNull(i.Tenant), Kind: i.Kind, Message: i.Message, Seq: i.Seq, At: i.At, Body: orNull(i.Body)}
	}), c.paging), err
}

type attentionInput[T any] struct {
	ID   string `path:"id" pattern:"^[0-9A-Fa-f]{1,32}$" patternDescription:"an item's ID"`
	Body *T
}

type handledView struct {
	ID string `json:"id"`
}

// handle answers a repeated request from its receipt, as the item is gone by then.
func (s *Server) handle(ctx context.Context, c *call, id string, act func(*ops.Operator) error) (handledView, error) {
	operator := s.operator(c)
	if c.key != "" {
		operator.Key = c.key + "\n" + c.request.URL.Path
		if receipt, err := s.submitter.Recall(ctx, operator.Author, operator.Key); err != nil || receipt.Done && receipt.Code == "" {
			return handledView{ID: id}, err
		}
	}
	return handledView{ID: id}, act(operator)
}

type retry struct {
	Activity json.RawMessage `json:"activity,omitempty" doc:"For refused activity: a corrected one, to store in its place"`
}

func (s *Server) retryAttention(ctx context.Context, c *call, in *attentionInput[retry]) (handledView, error) {
	return s.handle(ctx, c, in.ID, func(o *ops.Operator) error { return o.Retry(ctx, in.ID, valueOr(in.Body, retry{}).Activity) })
}

type resolution struct {
	Note string `json:"note,omitempty" maxLength:"500"`
	Paid bool   `json:"paid,omitempty" doc:"For a contradictory payment: the money did arrive"`
}

func (s *Server) resolveAttention(ctx context.Context, c *call, in *attentionInput[resolution]) (handledView, error) {
	body := valueOr(in.Body, resolution{})
	return s.handle(ctx, c, in.ID, func(o *ops.Operator) error { return o.Resolve(ctx, in.ID, body.Note, body.Paid) })
}

type suspension struct {
	Note string `json:"note,omitempty" maxLength:"500" doc:"For the history. The tenant does not see it"`
}

func (s *Server) suspend(ctx context.Context, c *call, in *withBody[*suspension]) (tenantView, error) {
	return carryOut(ctx, s, c, billing.Suspend{Note: valueOr(in.Body, suspension{}).Note}, getTenant)
}

type restoration struct {
	GraceUntil billing.Time `json:"grace_until,omitempty" minimum:"1" maximum:"99999999999" doc:"For unpaid invoices. The default is a whole grace period from now"`
	Note       string       `json:"note,omitempty" maxLength:"500"`
}

func (s *Server) restore(ctx context.Context, c *call, in *withBody[*restoration]) (tenantView, error) {
	body := valueOr(in.Body, restoration{})
	command := billing.Restore{GraceUntil: cmp.Or(body.GraceUntil, s.now().Add(s.config.Policy.Grace)), Note: body.Note}
	if command.GraceUntil <= s.now() {
		return tenantView{}, fail(billing.CodeInvalid, "grace_until must be in the future")
	}
	order := c.order(command)
	order.Repeats = func(first billing.Body) bool { // the default moves with the clock
		restore, _ := first.(billing.Restore)
		return body.GraceUntil == 0 && restore.Note == body.Note
	}
	_, err := s.submitter.Submit(ctx, order)
	return answer(ctx, s, c, err, getTenant)
}

type graceExtension struct {
	Until billing.Time `json:"until" maximum:"99999999999" doc:"No suspension for unpaid invoices before then"`
	Note  string       `json:"note,omitempty" maxLength:"500"`
}

func (s *Server) extendGrace(ctx context.Context, c *call, in *withBody[graceExtension]) (tenantView, error) {
	return carryOut(ctx, s, c, billing.ExtendGrace{Until: in.Body.Until, Note: in.Body.Note}, getTenant)
}
