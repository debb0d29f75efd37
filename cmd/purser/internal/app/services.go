package app

import (
	"context"

	"github.com/purser-billing/purser/billing/robot"
	"github.com/purser-billing/purser/stripe"
	"github.com/purser-billing/purser/wallet"
	"github.com/purser-billing/purser/wallet/rate"
)

// Stripe returns the client. Its rate limit is shared through Postgres.
func (a *App) Stripe(ctx context.Context) (*stripe.Client, error) {
	return a.stripe.get(func() (*stripe.Client, error) {
		var limiter stripe.Limiter = unlimited{}
		if limit := a.Settings.File.Stripe.RateLimit; limit > 0 {
			state, err := a.Store(ctx)
			if err != nil {
				return nil, err
			}
			limiter = state.Pace("stripe", limit)
		}
		config := a.StripeConfig()
		config.Limiter = limiter
		client, err := stripe.New(config)
		if err == nil {
			a.onClose(func() error { client.Close(); return nil })
		}
		return client, err
	})
}

// StripeConfig configures a client that needs no Postgres, and so limits only itself.
func (a *App) StripeConfig() stripe.Config {
	file := a.Settings.File.Stripe
	return stripe.Config{
		Key: a.Settings.StripeKey, BaseURL: a.Settings.StripeAPIBase,
		Timeout: file.Timeout.Duration, MaxRetries: file.MaxRetries, MinBackoff: file.MinBackoff.Duration, MaxBackoff: file.MaxBackoff.Duration,
		Breaker: stripe.BreakerConfig{Disabled: file.BreakerFailures == 0, Failures: file.BreakerFailures, Cooldown: file.BreakerCooldown.Duration},
		Observe: a.metrics.countStripeRequest,
	}
}

type unlimited struct{}

func (unlimited) Wait(ctx context.Context) error { return ctx.Err() }

// TenantWallets returns the options for tenants' wallets.
func (a *App) TenantWallets() wallet.Options {
	file := a.Settings.File.Wallet
	return wallet.Options{
		Now: a.Now, ReadTimeout: file.ReadTimeout.Duration, PayTimeout: file.PayTimeout.Duration,
		AllowPrivateRelays: a.Settings.AllowPrivateRelays,
	}
}

// SystemWallet returns the wallet that receives payments, or nil when Lightning is off.
func (a *App) SystemWallet() *wallet.Client {
	if a.Settings.Wallet == nil {
		return nil
	}
	client, _ := a.wallet.get(func() (*wallet.Client, error) {
		options := a.TenantWallets()
		options.AllowPrivateRelays = true // these relays are the operator's own choice
		client := wallet.New(*a.Settings.Wallet, options)
		a.onClose(func() error { client.Close(); return nil })
		return client, nil
	})
	return client
}

// Rates returns the source of the bitcoin price.
func (a *App) Rates() (*rate.Feed, error) {
	return a.rates.get(func() (*rate.Feed, error) { return rate.New(rate.Config{URL: a.Settings.PriceURL, Now: a.Now}) })
}

// Robot returns the Nostr identity, or nil without ROBOT_SECRET.
func (a *App) Robot() (*robot.Robot, error) {
	if a.Settings.Robot == nil {
		return nil, nil
	}
	config := *a.Settings.Robot
	config.Now = a.Now
	return robot.New(config)
}
