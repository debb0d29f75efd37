package events

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
)

// CheckSync asks the NATS servers whether they fsync before they acknowledge. It gives
// [ErrLazySync] with the names of those that do not. Servers answer only a user of their
// system account; for any other the result is [ErrSyncUnknown]. It takes up to a second.
func CheckSync(ctx context.Context, nc *nats.Conn) error {
	answers, err := nc.SubscribeSync(nc.NewInbox())
	if err != nil {
		return fmt.Errorf("%w: %w", ErrSyncUnknown, err)
	}
	defer func() { _ = answers.Unsubscribe() }()
	if err := nc.PublishRequest("$SYS.REQ.SERVER.PING.JSZ", answers.Subject, nil); err != nil {
		return fmt.Errorf("%w: %w", ErrSyncUnknown, err)
	}

	// Nobody knows how many servers there are, so the answers are collected for a fixed time.
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	verdict := ErrSyncUnknown
	var lazy []string
	for {
		m, err := answers.NextMsgWithContext(ctx)
		if err != nil {
			break
		}
		var answer syncAnswer
		if json.Unmarshal(m.Data, &answer) != nil || answer.Data.Config.StoreDir == "" {
			continue // a server without JetStream
		}
		verdict = nil
		if !answer.Data.Config.SyncAlways {
			lazy = append(lazy, answer.Server.Name)
		}
	}
	if len(lazy) > 0 {
		slices.Sort(lazy)
		return fmt.Errorf("%w on %s", ErrLazySync, strings.Join(lazy, ", "))
	}
	return verdict
}

type syncAnswer struct {
	Server struct {
		Name string `json:"name"`
	} `json:"server"`
	Data struct {
		Config struct {
			StoreDir   string `json:"store_dir"`
			SyncAlways bool   `json:"sync_always"`
		} `json:"config"`
	} `json:"data"`
}
