package commands

import (
	"errors"
	"regexp"
	"strings"
	"testing"
)

var redirectCases = map[string]bool{
	"http://billing.example:8080/pay/x":                       true,
	"https://allowed.example":                                 true,
	"https://ALLOWED.example:8443/a?id={CHECKOUT_SESSION_ID}": true,
	"https://a.wild.example/":                                 true,
	"https://a.b.wild.example/#x":                             true,
	"http://localhost:3000/done":                              true,
	"http://[::1]:3000/":                                      true,

	"":                                       false,
	"/pay/x":                                 false,
	"//allowed.example":                      false,
	"allowed.example":                        false,
	"https:allowed.example":                  false,
	"https:///allowed.example":               false,
	"http://allowed.example":                 false,
	"javascript://allowed.example/%0aalert":  false,
	"ftp://localhost/":                       false,
	"http://billing.example:8081/":           false,
	"https://billing.example/":               false,
	"http://127.0.0.1/":                      false,
	"https://allowed.example.evil.example":   false,
	"https://evilallowed.example":            false,
	"https://sub.allowed.example":            false,
	"https://allowed.example.":               false,
	"https://wild.example":                   false,
	"https://.wild.example":                  false,
	"https://evilwild.example":               false,
	"https://allowed.example@evil.example":   false,
	"https://evil.example@allowed.example":   false,
	"https://evil.example\\.wild.example":    false,
	"https://allowed.example/\\evil.example": false,
	"https://evil.example#.wild.example":     false,
	"https://evil.example?.wild.example":     false,
	"https://evil.example;.wild.example":     false,
	"https://evil.example%2f.wild.example":   false,
	"https://evil.example／.wild.example":     false,
	"https://allowed.example/\r\nLocation:x": false,
	"https://allowed\t.example":              false,
	"https://allowed.example/a b":            false,

	"https://allowed.example/" + strings.Repeat("a", maxRedirectBytes): false,
}

func testRedirects(t testing.TB) Redirects {
	redirects, err := NewRedirects("http://billing.example:8080/", []string{"Allowed.example", "*.wild.example", "localhost", "::1"})
	if err != nil {
		t.Fatal(err)
	}
	return redirects
}

func TestRedirects(t *testing.T) {
	redirects := testRedirects(t)
	for target, allowed := range redirectCases {
		if err := redirects.Check(target); allowed && err != nil || !allowed && !errors.Is(err, ErrBadRedirect) {
			t.Errorf("%.80q: got %v, want allowed = %t", target, err, allowed)
		}
	}
}

func TestRedirectSettingsAreChecked(t *testing.T) {
	for _, domain := range []string{"", "*", "*example.com", "a.*.example", "https://a.example", "a.example/", "a.example:443"} {
		if _, err := NewRedirects("https://billing.example", []string{domain}); err == nil {
			t.Errorf("domain %q was accepted", domain)
		}
	}
	if _, err := NewRedirects("billing.example", nil); err == nil {
		t.Error("a public URL with no scheme was accepted")
	}
}

// Whatever is allowed starts, letter for letter, with an allowed origin.
func FuzzRedirects(f *testing.F) {
	for target := range redirectCases {
		f.Add(target)
	}
	redirects := testRedirects(f)
	origin := regexp.MustCompile(`(?i)^(http://billing\.example:8080|(https://(allowed|([\w-]+\.)+wild)\.example|https?://(localhost|\[::1\]))(:\d*)?)([/?#]|$)`)
	f.Fuzz(func(t *testing.T, target string) {
		if redirects.Check(target) == nil && !origin.MatchString(target) {
			t.Errorf("%q was allowed", target)
		}
	})
}
