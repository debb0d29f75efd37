package app

import (
	"context"
	"errors"
	"time"

	"go.uber.org/zap"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/events"
)

const announceTries = 6

// warn tells the operator of settings that work, but may not be what was meant.
func (s *Server) warn(ctx context.Context) {
	set, logger := s.app.Settings, s.app.Logger
	if set.WeakAdminToken() {
		logger.Warn("PURSER_ADMIN_TOKEN is short enough to be guessed: purser keygen makes a good one")
	}
	if set.WeakRelayToken() {
		logger.Warn("PURSER_RELAY_TOKEN is short enough to be guessed: openssl rand -hex 24 makes a good one")
	}
	if s.roles.has(Worker) {
		if set.Robot == nil {
			logger.Warn("ROBOT_SECRET is not set: tenants get no DMs, and their names are not looked up")
		}
		if (set.Robot != nil || set.Mail != nil) && set.Values.PublicURL == "" && !s.app.Simulated {
			logger.Warn("PURSER_PUBLIC_URL is not set, so links in notices lead to this machine", zap.String("url", set.PublicURL))
		}
		if set.Wallet == nil {
			logger.Info("NWC_URL is off: tenants can pay by card only")
		}
		for _, plan := range set.Plans {
			if plan.Paid() && plan.Monthly.Ref() == "" && plan.Yearly.Ref() == "" {
				logger.Warn("a paid plan has no Stripe price and cannot be billed: set "+priceSetting(plan.ID), zap.String("plan", string(plan.ID)))
			}
		}
	}
	if nc, err := s.app.NATS(ctx); err == nil && set.NATSURL != "" {
		if err := events.CheckSync(ctx, nc); errors.Is(err, events.ErrLazySync) {
			logger.Error("a power cut can lose acknowledged events", zap.Error(err))
		}
	}
	if s.roles.has(Worker) {
		s.checkWallet(ctx)
	}
}

func priceSetting(plan billing.PlanID) string {
	switch plan {
	case "basic":
		return "STRIPE_PRICE_BASIC"
	case "growth":
		return "STRIPE_PRICE_GROWTH"
	default:
		return "its monthly or yearly price in the TOML file"
	}
}

// checkSeals notices a PURSER_SECRET that does not fit, before an invoice does.
func (s *Server) checkSeals(ctx context.Context) error {
	vault, err := s.app.Vault(ctx)
	if err != nil {
		return err
	}
	if report, err := vault.Check(ctx); err == nil && report.Unreadable > 0 {
		s.app.Logger.Error("PURSER_SECRET does not open some tenants' wallets, so they cannot auto-pay: set the secret that sealed them",
			zap.Int("wallets", report.Unreadable))
	}
	return nil
}

// announceRobot publishes the robot's profile. DMs go out whether or not that works.
func (s *Server) announceRobot(ctx context.Context) error {
	robot, err := s.app.Robot()
	if robot == nil {
		return err
	}
	for try := range announceTries {
		err := robot.Announce(ctx)
		if err == nil || ctx.Err() != nil {
			break
		}
		s.app.Logger.Warn("some relays did not take the robot's profile", zap.Error(err))
		if !pause(ctx, time.Minute<<try) {
			break
		}
	}
	return nil
}
