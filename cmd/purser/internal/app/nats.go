package app

import (
	"context"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"go.uber.org/zap"

	"github.com/purser-billing/purser/billing/meters"
	"github.com/purser-billing/purser/deploy/broker"
	"github.com/purser-billing/purser/events"
)

// inboxPrefix is all that the users in deploy/broker/accounts.conf may take replies on.
const inboxPrefix = "_PURSER"

// NATS returns the connection, after starting the embedded broker if NATS_URL is unset.
func (a *App) NATS(ctx context.Context) (*nats.Conn, error) {
	return a.nats.get(func() (*nats.Conn, error) {
		url := a.Settings.NATSURL
		if url == "" {
			embedded, err := a.embeddedBroker(ctx)
			if err != nil {
				return nil, err
			}
			url = embedded.URL()
		}
		nc, err := nats.Connect(url, a.natsOptions()...)
		if err != nil {
			return nil, fmt.Errorf("connect to NATS (NATS_URL): %w", err)
		}
		a.onClose(func() error { nc.Close(); return nil })
		return nc, nil
	})
}

func (a *App) embeddedBroker(ctx context.Context) (*broker.Server, error) {
	return a.broker.get(func() (*broker.Server, error) {
		if err := a.Dir().CheckLogAccess(); err != nil {
			return nil, err
		}
		server, err := broker.Start(ctx, broker.Config{
			Dir: a.Dir().NATS(), Listen: a.Settings.NATSListen, RelayURL: a.Settings.Values.RelayNATSURL, Logger: a.Logger.Named("nats"),
		})
		if err == nil {
			a.onClose(server.Stop)
		}
		return server, err
	})
}

func (a *App) natsOptions() []nats.Option {
	options := []nats.Option{
		nats.Name("purser"),
		nats.CustomInboxPrefix(inboxPrefix),
		nats.Timeout(10 * time.Second),
		nats.PingInterval(15 * time.Second),
		nats.MaxReconnects(-1),
		nats.IgnoreAuthErrorAbort(),
		nats.ReconnectWait(500 * time.Millisecond),
		// With no buffer, a webhook gets its 503 at once while NATS is down.
		nats.ReconnectBufSize(-1),
		nats.NoCallbacksAfterClientClose(),
		nats.DisconnectErrHandler(func(_ *nats.Conn, err error) { a.Logger.Warn("lost NATS; reconnecting", zap.Error(err)) }),
		nats.ReconnectHandler(func(*nats.Conn) { a.Logger.Info("NATS is back") }),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) {
			a.Logger.Warn("NATS reports an error", zap.Error(err))
		}),
	}
	if a.Settings.NATSCreds != "" {
		options = append(options, natsCredentials(a.Settings.NATSCreds))
	}
	return options
}

// StreamOptions returns the options with which streams are opened.
func (a *App) StreamOptions() events.Options {
	return events.Options{Replicas: a.Settings.NATSReplicas, Logger: a.Logger}
}

func openStream[T any](ctx context.Context, a *App, p *part[T], open func(context.Context, *nats.Conn, events.Options) (T, error)) (T, error) {
	return p.get(func() (none T, _ error) {
		nc, err := a.NATS(ctx)
		if err != nil {
			return none, err
		}
		return open(ctx, nc, a.StreamOptions())
	})
}

// Log returns the log.
func (a *App) Log(ctx context.Context) (*events.Log, error) {
	return openStream(ctx, a, &a.log, events.OpenLog)
}

// Inbox returns the stream in which relay activity waits.
func (a *App) Inbox(ctx context.Context) (*events.Inbox, error) {
	return openStream(ctx, a, &a.inbox, events.OpenInbox)
}

// UsageInbox returns the stream in which readings wait.
func (a *App) UsageInbox(ctx context.Context) (*events.UsageInbox, error) {
	return openStream(ctx, a, &a.usage, events.OpenUsageInbox)
}

// Meters returns this process's copy of the readings that wait.
func (a *App) Meters(ctx context.Context) (*meters.Reader, error) {
	return a.meters.get(func() (*meters.Reader, error) {
		inbox, err := a.UsageInbox(ctx)
		return meters.NewReader(inbox, a.Now), err
	})
}

// Outbox returns the stream of outbound events.
func (a *App) Outbox(ctx context.Context) (*events.Outbox, error) {
	return openStream(ctx, a, &a.outbox, events.OpenOutbox)
}

// Vault returns the sealed secrets, which any of [App.Secrets] may open.
func (a *App) Vault(ctx context.Context) (*events.Vault, error) {
	return openStream(ctx, a, &a.vault, func(ctx context.Context, nc *nats.Conn, opts events.Options) (*events.Vault, error) {
		secrets, err := a.Secrets()
		if err != nil {
			return nil, err
		}
		return events.OpenVault(ctx, nc, opts, secrets[0], secrets[1:]...)
	})
}
