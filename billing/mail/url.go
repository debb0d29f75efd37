package mail

import (
	"cmp"
	"errors"
	"net/url"
	"slices"
	"strconv"
	"strings"
)

type security int

const (
	startTLS security = iota
	implicitTLS
	noTLS
)

var usualPorts = map[security]string{startTLS: "587", implicitTLS: "465", noTLS: "25"}

// server is what an SMTP URL says.
type server struct {
	host     string
	port     int
	security security
	// user is nil for a server that needs no signing in.
	user *url.Userinfo
}

func parseURL(text string) (server, error) {
	u, err := url.Parse(text) // its error would quote the password
	if err != nil || u.Hostname() == "" || u.Scheme != "smtp" && u.Scheme != "smtps" || strings.Trim(u.Path, "/") != "" || u.Fragment != "" {
		return server{}, errors.New("the URL must be such as smtp://user:password@host:587 or smtps://user:password@host:465, " +
			"with / ? # % and spaces in the password percent-encoded")
	}
	s := server{host: u.Hostname(), user: u.User}
	switch {
	case strings.EqualFold(u.RawQuery, "tls=off") && u.Scheme == "smtp":
		s.security = noTLS
	case u.RawQuery != "":
		return server{}, errors.New("the URL's only option is ?tls=off, with smtp://")
	case u.Scheme == "smtps" || u.Port() == usualPorts[implicitTLS]:
		s.security = implicitTLS
	}
	port, err := strconv.ParseUint(cmp.Or(u.Port(), usualPorts[s.security]), 10, 16)
	if s.port = int(port); err != nil || port == 0 {
		return server{}, errors.New("the URL's port must be from 1 to 65535")
	}
	if s.security == noTLS && s.user != nil && !slices.Contains([]string{"localhost", "127.0.0.1", "::1"}, s.host) {
		return server{}, errors.New("the URL has ?tls=off, and a password is not sent to another machine without TLS")
	}
	return s, nil
}
