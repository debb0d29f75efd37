package worker

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/mail"
	"github.com/purser-billing/purser/billing/robot"
)

// noticeLinkLife outlasts the grace period by far, so that a suspended tenant can still use its last notice.
const noticeLinkLife = 45 * 24 * time.Hour

var (
	errNoRobot = errors.New("ROBOT_SECRET is not set")
	errNoMail  = errors.New("SMTP_URL is not set")
)

func undelivered(cause uint64, channel billing.Channel, err error, final bool) billing.Body {
	return billing.NoticeFailed{Cause: cause, Channel: channel, Message: brief(err), Final: final}
}

func (s *step) sealNotice(ctx context.Context, notice billing.SealNotice) billing.Body {
	if s.robot == nil {
		return undelivered(notice.Cause, billing.ByDM, errNoRobot, true)
	}
	url, err := s.links.URL(string(s.tenant.ID), s.clock().Add(noticeLinkLife))
	if err != nil {
		return undelivered(notice.Cause, billing.ByDM, err, true)
	}
	var wrap json.RawMessage
	var relays []string
	s.park(func() { wrap, relays, err = s.robot.Seal(ctx, string(s.tenant.ID), notice.Text+" "+url) })
	if err != nil {
		return undelivered(notice.Cause, billing.ByDM, err, errors.Is(err, robot.ErrNoRelays))
	}
	return billing.NoticeSealed{Cause: notice.Cause, Wrap: string(wrap), Relays: relays}
}

func (s *step) sendNotice(ctx context.Context, notice billing.SendNotice) billing.Body {
	if s.robot == nil {
		return undelivered(notice.Cause, billing.ByDM, errNoRobot, true)
	}
	var err error
	s.park(func() { err = s.robot.Deliver(ctx, json.RawMessage(notice.Wrap), notice.Relays) })
	if err != nil {
		return undelivered(notice.Cause, billing.ByDM, err, false)
	}
	return billing.NoticeSent{Cause: notice.Cause, Channel: billing.ByDM}
}

// sendEmail takes the link, the date and the ID from the letter, so that every try is the same message.
func (s *step) sendEmail(ctx context.Context, email billing.SendEmail) billing.Body {
	if s.mail == nil {
		return undelivered(email.Cause, billing.ByEmail, errNoMail, true)
	}
	letter := email.Letter
	url, err := s.links.URL(string(s.tenant.ID), letter.At.Add(noticeLinkLife).UTC())
	if err != nil {
		return undelivered(email.Cause, billing.ByEmail, err, true)
	}
	message := mail.Message{
		ID: fmt.Sprintf("%s.%d.%d", s.tenant.ID, email.Cause, letter.At), To: email.To, Date: letter.At.UTC(), Subject: letter.Subject,
		Text: letter.Text + "\n\n" + url + "\n\nAnyone with this link can manage your billing. Keep it to yourself.\n",
	}
	s.park(func() { err = s.mail.Send(ctx, message) })
	if err != nil {
		return undelivered(email.Cause, billing.ByEmail, err, errors.Is(err, mail.ErrRefused))
	}
	return billing.NoticeSent{Cause: email.Cause, Channel: billing.ByEmail}
}

func (s *step) announce(ctx context.Context, announce billing.Announce) (billing.Body, error) {
	published := billing.Announced{Webhook: s.policy.Webhooks}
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
