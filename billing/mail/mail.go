// Package mail sends plain-text email through the operator's SMTP server.
package mail

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	netmail "net/mail"
	"strings"
	"time"

	gomail "github.com/wneessen/go-mail"
)

// ErrRefused means that the recipient's address is malformed, or that the server has
// refused it for good. Trying again is pointless.
var ErrRefused = errors.New("the address was refused")

// Config sets up a [Sender].
type Config struct {
	// URL is smtp://user:password@host:587, which must offer STARTTLS, or
	// smtps://user:password@host:465. With ?tls=off, smtp:// does without TLS.
	URL string `json:"-"`
	// From is an address, with or without a name.
	From string
	// RootCAs vouch for the server's certificate. The default is the system's.
	RootCAs *x509.CertPool
	// Timeout bounds a whole conversation with the server. The default is 20 seconds.
	Timeout time.Duration
}

// Message is one email.
type Message struct {
	// ID, with the sender's domain, makes the Message-ID, by which mailboxes know a repeat.
	ID                string
	To, Subject, Text string
	Date              time.Time
}

// Sender holds no connection between calls, and is safe for concurrent use.
type Sender struct {
	server  server
	from    *netmail.Address
	tls     *tls.Config
	timeout time.Duration
}

// New checks cfg and returns a Sender. It calls nobody, and no error repeats the URL.
func New(cfg Config) (*Sender, error) {
	server, err := parseURL(cfg.URL)
	if err != nil {
		return nil, err
	}
	from, err := netmail.ParseAddress(cfg.From)
	if err != nil {
		return nil, errors.New("the sender must be an address such as billing@example.com or Example <billing@example.com>")
	}
	return &Sender{
		server: server, from: from, timeout: cmp.Or(cfg.Timeout, 20*time.Second),
		tls: &tls.Config{ServerName: server.host, RootCAs: cfg.RootCAs, MinVersion: tls.VersionTLS12},
	}, nil
}

// Send returns nil once the server has taken the message. A later bounce is not seen.
func (s *Sender) Send(ctx context.Context, message Message) error {
	m, err := s.compose(message)
	if err != nil {
		return err
	}
	err = s.converse(ctx, func(client *gomail.Client) error { return client.Send(m) })
	if m.IsDelivered() {
		return nil // whatever went wrong while hanging up
	}
	if failure, ok := errors.AsType[*gomail.SendError](err); ok && failure.Reason == gomail.ErrSMTPRcptTo && failure.ErrorCode() >= 500 {
		return fmt.Errorf("%w: %w", ErrRefused, err)
	}
	return err
}

// Check connects and signs in, and sends nothing.
func (s *Sender) Check(ctx context.Context) error {
	return s.converse(ctx, func(*gomail.Client) error { return nil })
}

func (s *Sender) compose(message Message) (*gomail.Msg, error) {
	to, err := netmail.ParseAddress(message.To)
	if err != nil || to.Address != message.To {
		return nil, fmt.Errorf("%w: it is not one plain address", ErrRefused)
	}
	m := gomail.NewMsg(gomail.WithNoDefaultUserAgent())
	m.FromMailAddress(s.from)
	m.ToMailAddress(to)
	m.Subject(message.Subject)
	m.SetDateWithValue(message.Date)
	m.SetMessageIDWithValue(message.ID + "@" + s.domain())
	m.SetGenHeader("Auto-Submitted", "auto-generated") // or a holiday reply would quote the link
	m.SetBodyString(gomail.TypeTextPlain, message.Text)
	return m, nil
}

func (s *Sender) domain() string { return s.from.Address[strings.LastIndex(s.from.Address, "@")+1:] }

func (s *Sender) converse(ctx context.Context, talk func(*gomail.Client) error) error {
	ctx, hangUp := context.WithTimeout(ctx, s.timeout)
	defer hangUp()
	options := []gomail.Option{
		gomail.WithPort(s.server.port), gomail.WithHELO(s.domain()), gomail.WithTimeout(s.timeout), gomail.WithTLSConfig(s.tls),
		// The library leaves the connection open when a greeting fails, and heeds no context after dialling.
		gomail.WithDialContextFunc(func(_ context.Context, network, address string) (net.Conn, error) {
			return s.dial(ctx, network, address)
		}),
	}
	if s.server.security != startTLS {
		options = append(options, gomail.WithTLSPolicy(gomail.NoTLS))
	}
	if user := s.server.user; user != nil {
		password, _ := user.Password()
		options = append(options, gomail.WithUsername(user.Username()), gomail.WithPassword(password),
			gomail.WithOpportunisticSMTPAuth(gomail.SMTPAuthPlain, gomail.SMTPAuthLogin))
	}
	client, err := gomail.NewClient(s.server.host, options...)
	if err != nil {
		return err
	}
	if err = client.DialWithContext(ctx); err == nil {
		err = talk(client)
		_ = client.Close() // the outcome is known by now
	}
	if err != nil && ctx.Err() != nil {
		return fmt.Errorf("the mail server did not answer in time: %w", ctx.Err())
	}
	return err
}

// dial returns a connection that closes when ctx ends.
func (s *Sender) dial(ctx context.Context, network, address string) (net.Conn, error) {
	conn, err := new(net.Dialer).DialContext(ctx, network, address)
	if err != nil {
		return nil, err
	}
	context.AfterFunc(ctx, func() { _ = conn.Close() })
	if s.server.security == implicitTLS {
		return tls.Client(conn, s.tls), nil
	}
	return conn, nil
}
