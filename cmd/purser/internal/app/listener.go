package app

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"strconv"
	"sync"
	"syscall"
	"time"

	"go.uber.org/zap"
)

// Limits against slow and oversized requests. Each route limits its own body.
const (
	headerTimeout  = 10 * time.Second
	readTimeout    = 30 * time.Second
	writeTimeout   = 3 * time.Minute
	idleTimeout    = 2 * time.Minute
	maxHeaderBytes = 32 << 10
	drainTime      = 15 * time.Second
)

type listener struct {
	socket net.Listener
	server *http.Server
	url    string
	// unused holds the connections on which no request has begun.
	unused sync.Map
	// draining is closed when the server begins to stop.
	draining chan struct{}
}

func listen(address string, handler http.Handler, logger *zap.Logger) (*listener, error) {
	socket, err := net.Listen("tcp", address)
	if errors.Is(err, syscall.EADDRINUSE) {
		return nil, fmt.Errorf("%s is already in use: stop what listens there, or choose another address, as in PURSER_LISTEN=127.0.0.1:8090", address)
	} else if err != nil {
		return nil, fmt.Errorf("PURSER_LISTEN: %w", err)
	}
	errorLog, err := zap.NewStdLogAt(logger.Named("http"), zap.WarnLevel)
	if err != nil {
		return nil, errors.Join(err, socket.Close())
	}
	l := &listener{socket: socket, url: localURL(address, socket.Addr().(*net.TCPAddr)), draining: make(chan struct{})}
	l.server = &http.Server{
		Handler: handler, ErrorLog: errorLog, ConnState: l.track, MaxHeaderBytes: maxHeaderBytes,
		ReadHeaderTimeout: headerTimeout, ReadTimeout: readTimeout, WriteTimeout: writeTimeout, IdleTimeout: idleTimeout,
	}
	l.server.RegisterOnShutdown(l.closeUnused)
	l.server.RegisterOnShutdown(sync.OnceFunc(func() { close(l.draining) }))
	return l, nil
}

// localURL keeps the host as it was written, because NIP-98 events must name it exactly.
func localURL(address string, bound *net.TCPAddr) string {
	host, _, _ := net.SplitHostPort(address)
	if bound.IP.IsUnspecified() {
		host = "127.0.0.1"
	}
	return "http://" + net.JoinHostPort(host, strconv.Itoa(bound.Port))
}

func (l *listener) serve(context.Context) error {
	if err := l.server.Serve(l.socket); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}

func (l *listener) track(conn net.Conn, state http.ConnState) {
	if state == http.StateNew {
		l.unused.Store(conn, nil)
	} else {
		l.unused.Delete(conn)
	}
}

// closeUnused saves Shutdown five seconds of waiting for connections that a client opened in advance.
func (l *listener) closeUnused() {
	for conn := range l.unused.Range {
		_ = conn.(net.Conn).Close()
	}
}

func (l *listener) drain() error {
	defer l.socket.Close() // in case it was never served
	ctx, cancel := context.WithTimeout(context.Background(), drainTime)
	defer cancel()
	if err := l.server.Shutdown(ctx); errors.Is(err, context.DeadlineExceeded) {
		return l.server.Close()
	}
	return nil
}
