package worker

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"time"

	"go.uber.org/zap"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/internal/journal"
	"github.com/purser-billing/purser/billing/internal/link"
	"github.com/purser-billing/purser/billing/mail"
	"github.com/purser-billing/purser/billing/projection"
	"github.com/purser-billing/purser/stripe"
	"github.com/purser-billing/purser/wallet"
	"github.com/purser-billing/purser/wallet/rate"
)

// errFenced means that another worker has recorded the tenant's next fact first.
var errFenced = errors.New("another worker holds the tenant")

// maxMessage bounds the error text in a fact.
const maxMessage = 500

type (
	publisher interface {
		Publish(ctx context.Context, subject, id string, data []byte) error
	}
	vault interface {
		Get(ctx context.Context, tenant, ref string) (string, error)
		Purge(ctx context.Context, tenant, ref string) error
		Seal(tenant, plaintext string) string
	}
	pricer interface {
		Price(ctx context.Context, currency string) (rate.Price, error)
	}
	messenger interface {
		Name(ctx context.Context, tenant string) (string, error)
		Seal(ctx context.Context, tenant, text string) (wrap json.RawMessage, relays []string, err error)
		Deliver(ctx context.Context, wrap json.RawMessage, relays []string) error
	}
)

// executor carries out decisions. It holds no state of its own.
type executor struct {
	log           journal.Appender
	outbox        publisher
	vault         vault
	stripe        *stripe.Client
	system        *wallet.Client
	rates         pricer
	tenantWallets wallet.Options
	// robot, mail, receiver and readings are nil if there is none.
	robot    messenger
	mail     *mail.Sender
	receiver *receiver
	readings waitingReadings
	archive  archive
	links    *link.Signer
	secret   [32]byte

	policy    billing.Policy
	clock     func() time.Time
	onPayment func(rail billing.Rail, outcome string)
	logger    *zap.Logger
}

func (e *executor) now() billing.Time { return billing.At(e.clock()) }

// step is one decision about one tenant, and its execution.
type step struct {
	*executor
	billing.Decision
	// tenant is as of the checkpoint applied.
	tenant    *billing.Tenant
	applied   uint64
	decidedAt billing.Time
	// park runs a call that may be slow through no fault of ours.
	park func(call func())

	// facts is the number of the last fact, and seq where this step's last one went.
	facts, seq uint64
}

func (e *executor) step(state projection.Snapshot, park func(func())) *step {
	now := e.now()
	return &step{
		executor: e, Decision: billing.Decide(state.State, e.policy, now),
		tenant: state.Tenant, applied: state.Applied, decidedAt: now, park: park, facts: state.Tenant.Facts,
	}
}

// run acts and records the outcome, a failed call included, and returns its sequence.
// An error means that nothing could be recorded.
func (s *step) run(ctx context.Context) (uint64, error) {
	fact, err := s.act(ctx)
	if _, unrecorded := errors.AsType[recordError](err); unrecorded || err != nil && ctx.Err() != nil {
		return 0, errors.Join(err, ctx.Err())
	}
	if err != nil {
		failure, _ := errors.AsType[*stripe.Error](err)
		fact = billing.CallFailed{
			Service: billing.ServiceOf(s.Action), Message: brief(err), KeySpent: errors.As(err, new(keySpentError)),
			Throttled: failure != nil && failure.Status == http.StatusTooManyRequests,
		}
		s.logger.Warn("call failed", s.fields(zap.String("service", string(billing.ServiceOf(s.Action))), zap.Error(err))...)
	}
	err = s.record(ctx, fact)
	return s.seq, err
}

func (s *step) act(ctx context.Context) (billing.Body, error) {
	switch action := s.Action.(type) {
	case billing.Record:
		return action.Fact, nil
	case billing.ReadCustomer:
		return s.readCustomer(ctx, action)
	case billing.ReadSubscriptions:
		return s.readSubscriptions(ctx, action)
	case billing.ReadInvoices:
		return s.readInvoices(ctx, action)
	case billing.ReadPendingItems:
		return s.readPendingItems(ctx, action)
	case billing.ReadReturns:
		return s.readReturns(ctx, action)
	case billing.ReadUsage:
		return s.readUsage(ctx)
	case billing.FindCoupon:
		coupon, err := s.couponFor(ctx, action.DiscountType)
		return billing.CouponFound{DiscountType: action.DiscountType, Coupon: coupon}, err
	case billing.ReadCheckout:
		return s.readCheckout(ctx, action)
	case billing.PreviewInvoice:
		return s.previewInvoice(ctx, action)
	case billing.IssueBolt11:
		return s.issueBolt11(ctx, action)
	case billing.IssueTopUp:
		return s.issueTopUp(ctx, action)
	case billing.LookUpBolt11:
		return s.lookUpBolt11(ctx, action)
	case billing.CheckLightning:
		return s.checkLightning(ctx, action)
	case billing.PayFromWallet:
		return s.payFromWallet(ctx, action)
	case billing.PurgeWallet:
		return billing.WalletPurged(action), s.vault.Purge(ctx, string(s.tenant.ID), string(action.Ref))
	case billing.SealNotice:
		return s.sealNotice(ctx, action), nil
	case billing.SendNotice:
		return s.sendNotice(ctx, action), nil
	case billing.SendEmail:
		return s.sendEmail(ctx, action), nil
	case billing.PostWebhooks:
		return s.postWebhooks(ctx, action)
	case billing.Announce:
		return s.announce(ctx, action)
	case billing.Resolve:
		return s.resolve(ctx, action)
	case billing.Write:
		return s.write(ctx, action)
	}
	return nil, fmt.Errorf("no way to carry out %T", s.Action)
}

// recordError ends a step without an outcome. The next one starts from the log.
type recordError struct{ error }

func (r recordError) Unwrap() error { return r.error }

// record appends the tenant's next fact. Of two workers with the same idea of what
// is next, the log takes one; the other stops here, before it has acted.
func (s *step) record(ctx context.Context, fact billing.Body) error {
	receipt, err := journal.Append(ctx, s.log, billing.Event{
		Time: s.now(), Tenant: s.tenant.ID, Number: s.facts + 1, Cause: s.Cause, Body: fact,
	})
	if err != nil {
		return recordError{err}
	}
	if receipt.Duplicate && receipt.Seq <= s.applied {
		// The fact of that number was damaged and given up, so the state will never show it.
		s.facts++
		return s.record(ctx, fact)
	}
	if receipt.Duplicate {
		return recordError{errFenced}
	}
	s.facts, s.seq = s.facts+1, receipt.Seq
	s.report(fact)
	return nil
}

func brief(err error) string {
	message := err.Error()
	return strings.ToValidUTF8(message[:min(len(message), maxMessage)], "")
}
