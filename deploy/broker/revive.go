package broker

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"go.uber.org/zap"

	"github.com/purser-billing/purser/deploy/internal/serverdir"
)

const (
	superviseEvery = time.Second
	// leastRoom must be free before the server starts, as it rewrites files while it recovers.
	leastRoom = 1 << 20
)

// supervise replaces a server that has failed to write, since nats-server refuses every
// write from then on, even once the disk has room again. It stops the server when ctx ends.
func supervise(ctx context.Context, nats *server.Server, launch func(context.Context) (*server.Server, error), log *zap.Logger) {
	ticker := time.NewTicker(superviseEvery)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			shutDown(nats)
			return
		case <-ticker.C:
		}
		if nats == nil {
			var err error
			if nats, err = launch(ctx); err != nil {
				log.Debug("cannot start NATS again yet", zap.Error(err))
			}
		} else if health := nats.Healthz(nil); !nats.JetStreamEnabled() || strings.Contains(health.Error, "write error") {
			log.Error("NATS cannot write, so no event is accepted: it starts again when the disk has room", zap.String("error", health.Error))
			shutDown(nats)
			nats = nil
		}
	}
}

func shutDown(nats *server.Server) {
	if nats != nil {
		nats.Shutdown()
		nats.WaitForShutdown()
	}
}

// checkRoom writes a file, which unlike the count of free blocks also heeds quotas.
func checkRoom(dir *serverdir.Dir) error {
	path := dir.Path("room")
	err := os.WriteFile(path, make([]byte, leastRoom), 0o600)
	if err = errors.Join(err, os.RemoveAll(path)); err != nil {
		return fmt.Errorf("the disk must have 1 MiB free: %w", err)
	}
	return nil
}
