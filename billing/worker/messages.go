package worker

import (
	"context"
	"encoding/json"
	"errors"
	"time"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/robot"
)

// dmLinkLife outlasts the grace period by far, so that a suspended tenant can still use its last DM.
const dmLinkLife = 45 * 24 * time.Hour

func (s *step) sealNotice(ctx context.Context, notice billing.SealNotice) billing.Body {
	if s.robot == nil {
		return billing.NoticeFailed{Cause: notice.Cause, Message: "ROBOT_SECRET is not set", Final: true}
	}
	url, err := s.links.URL(string(s.tenant.ID), s.clock().Add(dmLinkLife))
	if err != nil {
		return billing.NoticeFailed{Cause: notice.Cause, Message: brief(err), Final: true}
	}
	var wrap json.RawMessage
	var relays []string
	s.park(func() { wrap, relays, err = s.robot.Seal(ctx, string(s.tenant.ID), notice.Text+" "+url) })
	if err != nil {
		return billing.NoticeFailed{Cause: notice.Cause, Message: brief(err), Final: errors.Is(err, robot.ErrNoRelays)}
	}
	return billing.NoticeSealed{Cause: notice.Cause, Wrap: string(wrap), Relays: relays}
}

func (s *step) sendNotice(ctx context.Context, notice billing.SendNotice) billing.Body {
	if s.robot == nil {
		return billing.NoticeFailed{Cause: notice.Cause, Message: "ROBOT_SECRET is not set", Final: true}
	}
	var err error
	s.park(func() { err = s.robot.Deliver(ctx, json.RawMessage(notice.Wrap), notice.Relays) })
	if err != nil {
		return billing.NoticeFailed{Cause: notice.Cause, Message: brief(err)}
	}
	return billing.NoticeSent{Cause: notice.Cause}
}

func (s *step) announce(ctx context.Context, announce billing.Announce) (billing.Body, error) {
	var published billing.Announced
	for _, a := range announce.Announcements {
		data, err := json.Marshal(a)
		if err != nil {
			return nil, err
		}
		if err := s.outbox.Publish(ctx, a.Subject, a.ID, data); err != nil {
			return nil, err
		}
		published.Through = a.ID
	}
	return published, nil
}
