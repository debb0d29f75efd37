package commands

import (
	"errors"
	"fmt"
	"net/netip"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"unicode"
)

const maxRedirectBytes = 2048

// ErrBadRedirect means that a URL is not one to send people to. The text of an error
// that wraps it says why, and never quotes the URL.
var ErrBadRedirect = errors.New("not an allowed redirect")

var hostPattern = regexp.MustCompile(`^[a-z0-9_-]+(\.[a-z0-9_-]+)*$`)

// Redirects says where Stripe's pages may send people back to.
type Redirects struct {
	own     *url.URL
	domains []string
}

// NewRedirects allows the origin of publicURL, and the domains on any port. A domain
// is an exact host, or has the form *.example.com for every host below that one.
func NewRedirects(publicURL string, domains []string) (Redirects, error) {
	own, err := url.Parse(strings.ToLower(publicURL))
	if err != nil || own.Host == "" || own.Scheme != "http" && own.Scheme != "https" {
		return Redirects{}, errors.New("the public URL must start with http:// or https:// and a host")
	}
	r := Redirects{own: own}
	for _, domain := range domains {
		domain = strings.ToLower(strings.TrimSpace(domain))
		if !isHost(strings.TrimPrefix(domain, "*.")) {
			return Redirects{}, fmt.Errorf("redirect domain %q must be a host, such as app.example.com or *.example.com", domain)
		}
		r.domains = append(r.domains, domain)
	}
	return r, nil
}

// Check returns an error that wraps [ErrBadRedirect] unless target is allowed.
func (r Redirects) Check(target string) error {
	refuse := func(why string) error { return fmt.Errorf("%w: %s", ErrBadRedirect, why) }
	if len(target) > maxRedirectBytes {
		return refuse(fmt.Sprintf("it is longer than %d bytes", maxRedirectBytes))
	}
	// Browsers read a backslash as a slash and skip some blanks, so they would see another host.
	if strings.ContainsFunc(target, func(c rune) bool { return c == '\\' || c <= ' ' || c >= unicode.MaxASCII }) {
		return refuse("it must be percent-encoded ASCII, with no backslash, space or control character")
	}
	u, err := url.Parse(target)
	if err != nil || !isHost(strings.ToLower(u.Hostname())) || u.User != nil {
		return refuse("it must be an absolute URL with no user name")
	}
	host := strings.ToLower(u.Hostname())
	switch {
	case u.Scheme == r.own.Scheme && strings.EqualFold(u.Host, r.own.Host):
		return nil
	case !slices.ContainsFunc(r.domains, func(domain string) bool { return covers(domain, host) }):
		return refuse("its host is not among the operator's redirect domains")
	case u.Scheme != "https" && (u.Scheme != "http" || !isLoopback(host)):
		return refuse("it must use https")
	}
	return nil
}

func covers(domain, host string) bool {
	if suffix, wild := strings.CutPrefix(domain, "*"); wild {
		return strings.HasSuffix(host, suffix)
	}
	return host == domain
}

func isHost(host string) bool {
	_, err := netip.ParseAddr(host)
	return err == nil || hostPattern.MatchString(host)
}

func isLoopback(host string) bool {
	address, err := netip.ParseAddr(host)
	return host == "localhost" || err == nil && address.IsLoopback()
}
