// Package mailtest runs a real SMTP server on loopback, which keeps what it is sent.
package mailtest

import (
	"crypto/tls"
	"errors"
	"io"
	"log"
	"mime"
	"mime/quotedprintable"
	"net"
	"net/mail"
	"slices"
	"strings"
	"sync"

	"github.com/emersion/go-sasl"
	"github.com/emersion/go-smtp"
)

// Options set up a [Server]. The zero value takes mail from anyone, without TLS.
type Options struct {
	// TLS is offered by STARTTLS, or with Implicit from the first byte.
	TLS      *tls.Config
	Implicit bool
	// User and Password, if set, must be given before any mail.
	User, Password string
}

// Email is a message as its recipient reads it.
type Email struct {
	// To lists the envelope's recipients.
	To            []string
	Header        mail.Header
	Subject, Text string
	Encrypted     bool
}

// Server is safe for concurrent use.
type Server struct {
	options Options
	smtp    *smtp.Server
	socket  net.Listener

	mu       sync.Mutex
	emails   []Email
	refusals map[string]int
}

// NewServer starts a server.
func NewServer(options Options) (*Server, error) {
	socket, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	if options.Implicit {
		socket = tls.NewListener(socket, options.TLS)
	}
	s := &Server{options: options, socket: socket, refusals: map[string]int{}}
	s.smtp = smtp.NewServer(smtp.BackendFunc(func(conn *smtp.Conn) (smtp.Session, error) {
		return &session{server: s, conn: conn, admitted: options.User == ""}, nil
	}))
	s.smtp.Domain, s.smtp.TLSConfig, s.smtp.AllowInsecureAuth = "localhost", options.TLS, true
	s.smtp.MaxMessageBytes, s.smtp.ErrorLog = 1<<20, log.New(io.Discard, "", 0)
	go func() { _ = s.smtp.Serve(socket) }() // it ends with Close
	return s, nil
}

// Addr returns the server's host and port.
func (s *Server) Addr() string { return s.socket.Addr().String() }

// Close stops the server. What it was sent stays readable.
func (s *Server) Close() {
	_ = s.smtp.Close()
	_ = s.socket.Close() // Serve may not have begun
}

// Refuse has the server answer a recipient with an SMTP code such as 451 or 550. Zero ends that.
func (s *Server) Refuse(recipient string, code int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.refusals[recipient] = code
}

// Emails returns all that the server has taken, in order of arrival.
func (s *Server) Emails() []Email {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.emails)
}

type session struct {
	server   *Server
	conn     *smtp.Conn
	admitted bool
	to       []string
}

func (*session) AuthMechanisms() []string { return []string{sasl.Plain} }

func (s *session) Auth(string) (sasl.Server, error) {
	return sasl.NewPlainServer(func(_, user, password string) error {
		if s.admitted = user == s.server.options.User && password == s.server.options.Password; !s.admitted {
			return smtp.ErrAuthFailed
		}
		return nil
	}), nil
}

func (s *session) Mail(string, *smtp.MailOptions) error {
	if !s.admitted {
		return smtp.ErrAuthRequired
	}
	return nil
}

func (s *session) Rcpt(to string, _ *smtp.RcptOptions) error {
	s.server.mu.Lock()
	defer s.server.mu.Unlock()
	if code := s.server.refusals[to]; code != 0 {
		return &smtp.SMTPError{Code: code, Message: "mailbox unavailable"}
	}
	s.to = append(s.to, to)
	return nil
}

func (s *session) Data(r io.Reader) error {
	message, err := mail.ReadMessage(r)
	if err != nil {
		return err
	}
	if strings.EqualFold(message.Header.Get("Content-Transfer-Encoding"), "quoted-printable") {
		message.Body = quotedprintable.NewReader(message.Body)
	}
	text, bodyErr := io.ReadAll(message.Body)
	subject, subjectErr := new(mime.WordDecoder).DecodeHeader(message.Header.Get("Subject"))
	if err := errors.Join(bodyErr, subjectErr); err != nil {
		return err
	}
	email := Email{To: s.to, Header: message.Header, Subject: subject, Text: strings.TrimSpace(strings.ReplaceAll(string(text), "\r\n", "\n"))}
	_, email.Encrypted = s.conn.TLSConnectionState()

	s.server.mu.Lock()
	defer s.server.mu.Unlock()
	s.server.emails = append(s.server.emails, email)
	return nil
}

func (s *session) Reset()      { s.to = nil }
func (*session) Logout() error { return nil }
