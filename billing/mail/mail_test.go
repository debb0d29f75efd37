package mail_test

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"io"
	"net"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/purser-billing/purser/billing/mail"
	"github.com/purser-billing/purser/billing/mail/mailtest"
)

const login = "ops%40example.com:p%2Fss@"

var message = mail.Message{
	ID: "notice.7", To: "ada@example.com", Subject: "€5 is due", Date: time.Unix(1_800_000_000, 0).UTC(),
	Text: "1 × Basic\n.\nhttps://billing.example.com/pay/" + strings.Repeat("x", 90),
}

// certificate borrows the standard library's, which is good for 127.0.0.1.
func certificate() (*tls.Config, *x509.CertPool) {
	server := httptest.NewTLSServer(nil)
	defer server.Close()
	roots := x509.NewCertPool()
	roots.AddCert(server.Certificate())
	return &tls.Config{Certificates: server.TLS.Certificates}, roots
}

func serve(t *testing.T, options mailtest.Options) *mailtest.Server {
	t.Helper()
	options.User, options.Password = "ops@example.com", "p/ss"
	server, err := mailtest.NewServer(options)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(server.Close)
	return server
}

func sender(t *testing.T, config mail.Config) *mail.Sender {
	t.Helper()
	config.From = "Example Relays <billing@example.com>"
	s, err := mail.New(config)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestAMessageArrivesWholeOverTLS(t *testing.T) {
	config, roots := certificate()
	for _, scheme := range []string{"smtp", "smtps"} {
		server := serve(t, mailtest.Options{TLS: config, Implicit: scheme == "smtps"})
		s := sender(t, mail.Config{URL: scheme + "://" + login + server.Addr(), RootCAs: roots})
		if err := errors.Join(s.Check(t.Context()), s.Send(t.Context(), message)); err != nil || len(server.Emails()) != 1 {
			t.Fatalf("%s: %d emails, %v", scheme, len(server.Emails()), err)
		}
		got := server.Emails()[0]
		date, _ := got.Header.Date()
		if !got.Encrypted || got.Subject != message.Subject || got.Text != message.Text || !slices.Equal(got.To, []string{message.To}) ||
			got.Header.Get("Message-Id") != "<notice.7@example.com>" || !date.Equal(message.Date) {
			t.Errorf("%s: got %+v", scheme, got)
		}
	}
}

func TestNothingIsSentUnlessTheServerIsTrusted(t *testing.T) {
	config, roots := certificate()
	for name, c := range map[string]struct {
		server mailtest.Options
		prefix string
		roots  *x509.CertPool
		want   string
	}{
		"no STARTTLS":         {mailtest.Options{}, "smtp://" + login, roots, "STARTTLS"},
		"unknown certificate": {mailtest.Options{TLS: config}, "smtp://" + login, x509.NewCertPool(), "certificate"},
		"the same, implicit":  {mailtest.Options{TLS: config, Implicit: true}, "smtps://" + login, x509.NewCertPool(), "certificate"},
		"wrong password":      {mailtest.Options{TLS: config}, "smtp://ops:hunter2@", roots, "535"},
	} {
		server := serve(t, c.server)
		err := sender(t, mail.Config{URL: c.prefix + server.Addr(), RootCAs: c.roots}).Send(t.Context(), message)
		if err == nil || !strings.Contains(err.Error(), c.want) || errors.Is(err, mail.ErrRefused) || len(server.Emails()) > 0 {
			t.Errorf("%s: %d emails, %v", name, len(server.Emails()), err)
		}
	}
}

func TestOnlyAPermanentRefusalIsFinal(t *testing.T) {
	server := serve(t, mailtest.Options{})
	s := sender(t, mail.Config{URL: "smtp://" + login + server.Addr() + "?tls=off"})
	for code, final := range map[int]bool{451: false, 550: true} {
		server.Refuse(message.To, code)
		if err := s.Send(t.Context(), message); err == nil || errors.Is(err, mail.ErrRefused) != final {
			t.Errorf("%d: got %v", code, err)
		}
	}
}

func TestTextAddsNoHeaderOrRecipient(t *testing.T) {
	server := serve(t, mailtest.Options{})
	s := sender(t, mail.Config{URL: "smtp://" + login + server.Addr() + "?tls=off"})
	for _, to := range []string{"ada@example.com\r\nBcc: bo@example.com", "ada@example.com, bo@example.com", "See example.org <ada@example.com>", ""} {
		if err := s.Send(t.Context(), mail.Message{To: to}); !errors.Is(err, mail.ErrRefused) {
			t.Errorf("%q: got %v", to, err)
		}
	}
	odd := message
	odd.Subject, odd.Text = "Due\r\nBcc: bo@example.com", "Bcc: bo@example.com\r\n\r\nText"
	if err := s.Send(t.Context(), odd); err != nil {
		t.Fatal(err)
	}
	if got := server.Emails(); len(got) != 1 || len(got[0].To) != 1 || got[0].Header.Get("Bcc") != "" {
		t.Errorf("got %+v", got)
	}
}

func TestASilentServerIsHungUpOn(t *testing.T) {
	socket, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer socket.Close()
	s := sender(t, mail.Config{URL: "smtp://" + socket.Addr().String(), Timeout: 300 * time.Millisecond})
	if err := s.Send(t.Context(), message); err == nil {
		t.Fatal("silence passed for delivery")
	}
	conn, err := socket.Accept()
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	_ = conn.SetDeadline(time.Now().Add(time.Minute))
	if _, err := io.ReadAll(conn); err != nil {
		t.Errorf("the connection was left open: %v", err)
	}
}

func TestBadSettingsAreNamedAndNotQuoted(t *testing.T) {
	for url, want := range map[string]string{
		"mail.example.com:587":                         "must be such as",
		"https://ops:hunter2@mail.example.com":         "must be such as",
		"smtp://ops:hunter2/x@mail.example.com":        "percent-encoded",
		"smtp://ops:hunter2@mail.example.com:70000":    "port",
		"smtp://ops:hunter2@mail.example.com?ssl=true": "only option",
		"smtps://ops:hunter2@mail.example.com?tls=off": "only option",
		"smtp://ops:hunter2@mail.example.com?tls=off":  "without TLS",
		"smtp://ops:hunter2@mail.example.com":          "the sender",
	} {
		if _, err := mail.New(mail.Config{URL: url, From: "billing"}); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%s: got %v", url, err)
		}
	}
}
