package broker

import (
	"fmt"
	"strings"

	"go.uber.org/zap"
)

// logger passes the server's messages to zap.
type logger struct {
	*zap.SugaredLogger

	// fatal holds the first error that the server cannot go on from. Whether the
	// process ends is not for an embedded server to decide.
	fatal chan error
}

func newLogger(log *zap.Logger) logger {
	return logger{SugaredLogger: log.Named("nats").Sugar(), fatal: make(chan error, 1)}
}

func (l logger) Noticef(format string, args ...any) { l.Debugf(format, args...) }

func (l logger) Tracef(string, ...any) {}

func (l logger) Warnf(format string, args ...any) {
	// Hashing would protect nothing: the clients' copy is in the same folder.
	if strings.HasPrefix(format, "Plaintext passwords detected") {
		return
	}
	l.SugaredLogger.Warnf(format, args...)
}

func (l logger) Fatalf(format string, args ...any) {
	l.Errorf(format, args...)
	select {
	case l.fatal <- fmt.Errorf(format, args...):
	default:
	}
}
