package events

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

const (
	logStream       = "PURSER_LOG"
	logSubjects     = "purser.log."
	inboxStream     = "PURSER_INBOX"
	inboxSubject    = "relay.activity"
	outboxStream    = "PURSER_OUT"
	secretsStream   = "KV_PURSER_SECRETS"
	secretsSubjects = "$KV.PURSER_SECRETS."

	identityKey = "purser.id"

	// duplicateWindow outlasts the 30 days in which Stripe may send an event again.
	duplicateWindow = 35 * 24 * time.Hour
	// openTimeout leaves a cluster that has just started the time to elect its leaders.
	openTimeout = 20 * time.Second
)

func logConfig() jetstream.StreamConfig {
	config := jetstream.StreamConfig{
		Name:               logStream,
		Description:        "Purser's history, from which all its state is rebuilt",
		Duplicates:         duplicateWindow,
		DenyDelete:         true,
		DenyPurge:          true,
		AllowAtomicPublish: true,
		Metadata:           map[string]string{identityKey: rand.Text()},
	}
	for _, source := range []Source{Stripe, Activity, Command, Fact, Repair} {
		config.Subjects = append(config.Subjects, logSubjects+string(source))
	}
	return config
}

func inboxConfig() jetstream.StreamConfig {
	return jetstream.StreamConfig{
		Name:        inboxStream,
		Description: "Relay activity on its way to Purser's log",
		Subjects:    []string{inboxSubject},
		Metadata:    map[string]string{identityKey: rand.Text()},
	}
}

func outboxConfig() jetstream.StreamConfig {
	return jetstream.StreamConfig{
		Name:        outboxStream,
		Description: "Purser's events for other services",
		Subjects:    []string{"purser.relay.*", "purser.invoice.*", "purser.tenant.*", "purser.entitlements.*"},
		MaxAge:      duplicateWindow,
		Duplicates:  duplicateWindow,
	}
}

// secretsConfig is that of a key-value bucket, except that messages may be deleted: only
// that overwrites them on disk. For the same reason the history is long enough that the
// server never drops an old value by itself.
func secretsConfig() jetstream.StreamConfig {
	return jetstream.StreamConfig{
		Name:              secretsStream,
		Description:       "Purser's sealed secrets",
		Subjects:          []string{secretsSubjects + ">"},
		MaxMsgsPerSubject: jetstream.KeyValueMaxHistory,
		Discard:           jetstream.DiscardNew,
		AllowRollup:       true,
	}
}

// ensure gives the stream that config names, and creates it only if it is missing, so
// that a user without the right to create streams can open one that exists.
func (b *broker) ensure(ctx context.Context, config jetstream.StreamConfig) (*jetstream.StreamInfo, error) {
	ctx, cancel := context.WithTimeout(ctx, openTimeout)
	defer cancel()
	config.Replicas = b.replicas
	for {
		s, err := b.stream(ctx, config.Name)
		if errors.Is(err, jetstream.ErrStreamNotFound) {
			err = b.try(ctx, func(ctx context.Context) error {
				s, err = b.js.CreateStream(ctx, config)
				return err
			})
			if err != nil {
				err = fmt.Errorf("create stream %s: %w", config.Name, err)
			}
		}
		if err == nil {
			return s.CachedInfo(), nil
		}
		again := errors.Is(err, context.DeadlineExceeded) || errors.Is(err, jetstream.ErrStreamNameAlreadyInUse) ||
			errorCode(err) == codeNoPeers
		if !again || sleep(ctx, 4*retryPause) != nil {
			return nil, err
		}
	}
}

// hazard is a way in which a stream's configuration may be unfit.
type hazard struct {
	present bool
	reason  string
}

// lossHazards are the settings under which a stream drops messages by itself.
func lossHazards(c *jetstream.StreamConfig) []hazard {
	return []hazard{
		{c.Storage != jetstream.FileStorage, "storage is not file"},
		{c.Retention != jetstream.LimitsPolicy, "retention is not limits"},
		{c.MaxAge > 0, "max_age is set"},
		{c.MaxMsgs > 0, "max_msgs is set"},
		{c.MaxBytes > 0, "max_bytes is set"},
		{c.AllowMsgTTL, "allow_msg_ttl is on"},
		{c.PersistMode == jetstream.AsyncPersistMode, "persist_mode is async"},
		{c.NoAck, "no_ack is on"},
	}
}

// queueHazards apply to the streams whose every message counts.
func queueHazards(c *jetstream.StreamConfig, subjects []string) []hazard {
	return append(lossHazards(c),
		hazard{c.MaxMsgsPerSubject > 0, "max_msgs_per_subject is set"},
		hazard{c.AllowRollup, "allow_rollup_hdrs is on"},
		hazard{c.AllowMsgSchedules, "allow_msg_schedules is on"},
		hazard{c.SubjectTransform != nil || c.Mirror != nil || len(c.Sources) > 0, "it has a transform, mirror or source"},
		hazard{
			!slices.Equal(slices.Sorted(slices.Values(c.Subjects)), slices.Sorted(slices.Values(subjects))),
			"its subjects are not " + strings.Join(subjects, ", "),
		},
		hazard{c.Metadata[identityKey] == "", "its metadata lacks the " + identityKey + " that Purser gives it"},
	)
}

func logHazards(c *jetstream.StreamConfig) []hazard {
	return append(queueHazards(c, logConfig().Subjects),
		hazard{!c.DenyDelete, "deny_delete is off"},
		hazard{!c.DenyPurge, "deny_purge is off"},
		hazard{c.Duplicates < duplicateWindow, "duplicate_window is under 35 days"},
		// A server too old for batches drops the setting, and would store their parts one by one.
		hazard{!c.AllowAtomicPublish, "allow_atomic is off, or nats-server is older than 2.12"},
	)
}

// refuse names every hazard that is present, or gives nil.
func refuse(stream string, hazards []hazard) error {
	var reasons []string
	for _, h := range hazards {
		if h.present {
			reasons = append(reasons, h.reason)
		}
	}
	if len(reasons) == 0 {
		return nil
	}
	return fmt.Errorf("%w: %s: %s", ErrUnsafe, stream, strings.Join(reasons, "; "))
}
