package nip98_test

import (
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/btcsuite/btcd/btcec/v2"
	"github.com/btcsuite/btcd/btcec/v2/schnorr"
	"github.com/nbd-wtf/go-nostr"

	"github.com/purser-billing/purser/billing/internal/nip98"
)

const (
	secret  = "0000000000000000000000000000000000000000000000000000000000000001"
	pubkey  = "79be667ef9dcbbac55a06295ce870b07029bfcdb2dce28d959f2815b16f81798"
	address = "https://billing.example/tenants?limit=1"
)

var (
	now = time.Unix(1_797_724_800, 0)
	put = nip98.Request{URL: address, Method: "PUT", Body: []byte(`{"email":""}`)}
	get = nip98.Request{URL: address, Method: "GET"}

	forURL  = nostr.Tag{"u", address}
	forGet  = nostr.Tag{"method", "GET"}
	forPut  = nostr.Tag{"method", "PUT"}
	forBody = nostr.Tag{"payload", fmt.Sprintf("%x", sha256.Sum256(put.Body))}
)

func signed(t testing.TB, age time.Duration, tags ...nostr.Tag) nostr.Event {
	t.Helper()
	event := nostr.Event{Kind: 27235, CreatedAt: nostr.Timestamp(now.Add(-age).Unix()), Tags: tags}
	if err := event.Sign(secret); err != nil {
		t.Fatal(err)
	}
	return event
}

func header(json string) string { return "Nostr " + base64.StdEncoding.EncodeToString([]byte(json)) }

func check(t *testing.T, name string, verifier nip98.Verifier, header string, request nip98.Request, want error) {
	t.Helper()
	got, err := verifier.Verify(header, request, now)
	if !errors.Is(err, want) || (got == pubkey) != (want == nil) {
		t.Errorf("%s: got %q, %v; want %v", name, got, err, want)
	}
}

type eventCase struct {
	event   nostr.Event
	request nip98.Request
	want    error
}

func TestAnEventVouchesForOneRequest(t *testing.T) {
	const minute, second = time.Minute, time.Second
	for name, c := range map[string]eventCase{
		"no body":           {signed(t, 0, forURL, forGet), get, nil},
		"body":              {signed(t, 0, forBody, forPut, forURL, nostr.Tag{"nonce", "1"}, nostr.Tag{}), put, nil},
		"lower-case method": {signed(t, 0, forURL, nostr.Tag{"method", "get"}), get, nil},
		"60 seconds old":    {signed(t, minute, forURL, forGet), get, nil},
		"60 seconds ahead":  {signed(t, -minute, forURL, forGet), get, nil},
		"61 seconds old":    {signed(t, minute+second, forURL, forGet), get, nip98.ErrTime},
		"61 seconds ahead":  {signed(t, -minute-second, forURL, forGet), get, nip98.ErrTime},
		"other query":       {signed(t, 0, nostr.Tag{"u", address + "0"}, forGet), get, nip98.ErrMismatch},
		"origin alone":      {signed(t, 0, nostr.Tag{"u", "https://billing.example"}, forGet), get, nip98.ErrMismatch},
		"no URL":            {signed(t, 0, nostr.Tag{"u"}, forGet), get, nip98.ErrMismatch},
		"other method":      {signed(t, 0, forURL, forPut), get, nip98.ErrMismatch},
		"no method":         {signed(t, 0, forURL), get, nip98.ErrMismatch},
		"unsigned body":     {signed(t, 0, forURL, forPut), put, nip98.ErrMismatch},
		"other body":        {signed(t, 0, forURL, forPut, forBody), nip98.Request{URL: address, Method: "PUT", Body: []byte("{}")}, nip98.ErrMismatch},
		"body removed":      {signed(t, 0, forURL, forGet, forBody), get, nip98.ErrMismatch},
		"two URLs":          {signed(t, 0, nostr.Tag{"u", "https://other.example"}, forURL, forGet), get, nip98.ErrMalformed},
	} {
		check(t, name, nip98.Verifier{}, header(c.event.String()), c.request, c.want)
	}
}

func TestASessionEventVouchesForOneOrigin(t *testing.T) {
	on := func(url string) nostr.Event { return signed(t, 0, nostr.Tag{"u", url}) }
	for name, c := range map[string]eventCase{
		"origin alone":  {on("https://billing.example"), put, nil},
		"other request": {signed(t, time.Hour, nostr.Tag{"u", "https://billing.example/identity"}, forGet), put, nil},
		"too old":       {signed(t, time.Hour+time.Second, forURL), get, nip98.ErrTime},
		"ahead":         {signed(t, -2*time.Minute, forURL), get, nip98.ErrTime},
		"other body":    {signed(t, 0, forURL, forBody), get, nip98.ErrMismatch},
		"other scheme":  {on("http://billing.example"), get, nip98.ErrMismatch},
		"other port":    {on("https://billing.example:8443"), get, nip98.ErrMismatch},
		"longer host":   {on("https://billing.example.other.example"), get, nip98.ErrMismatch},
		"host as user":  {on("https://billing.example@other.example"), get, nip98.ErrMismatch},
		"host in query": {on("https://other.example/?https://billing.example"), get, nip98.ErrMismatch},
		"no origins":    {on(""), nip98.Request{URL: "/tenants"}, nip98.ErrMismatch},
	} {
		check(t, name, nip98.Verifier{SessionMaxAge: time.Hour}, header(c.event.String()), c.request, c.want)
	}
}

func TestTheHeaderMustHoldAGenuineEvent(t *testing.T) {
	genuine := signed(t, 0, forURL, forGet)
	edited := func(edit func(*nostr.Event)) string {
		event := genuine
		edit(&event)
		return header(event.String())
	}
	for name, c := range map[string]struct {
		header string
		want   error
	}{
		"other case, no padding": {"nostr  " + base64.RawStdEncoding.EncodeToString([]byte(genuine.String())), nil},
		"empty":                  {"", nip98.ErrMalformed},
		"other scheme":           {strings.Replace(header(genuine.String()), "Nostr", "Bearer", 1), nip98.ErrMalformed},
		"not base64":             {"Nostr " + genuine.String(), nip98.ErrMalformed},
		"not JSON":               {header("{"), nip98.ErrMalformed},
		"null":                   {header("null"), nip98.ErrMalformed},
		"oversized":              {header(genuine.String() + strings.Repeat(" ", 8<<10)), nip98.ErrMalformed},
		"other kind":             {edited(func(e *nostr.Event) { e.Kind = 1; _ = e.Sign(secret) }), nip98.ErrMalformed},
		"short ID":               {edited(func(e *nostr.Event) { e.ID = "ab" }), nip98.ErrSignature},
		"no signature":           {edited(func(e *nostr.Event) { e.Sig = "" }), nip98.ErrSignature},
		"redated":                {edited(func(e *nostr.Event) { e.CreatedAt++; e.ID = e.GetID() }), nip98.ErrSignature},
		"upper-case pubkey":      {edited(func(e *nostr.Event) { signAs(t, e, strings.ToUpper(pubkey)) }), nip98.ErrSignature},
	} {
		check(t, name, nip98.Verifier{}, c.header, get, c.want)
	}
}

// signAs keeps the spelling of the author, which Event.Sign would overwrite.
func signAs(t *testing.T, event *nostr.Event, author string) {
	t.Helper()
	event.PubKey = author
	hash := sha256.Sum256(event.Serialize())
	key, _ := btcec.PrivKeyFromBytes([]byte{1})
	sig, err := schnorr.Sign(key, hash[:])
	if err != nil {
		t.Fatal(err)
	}
	event.ID, event.Sig = event.GetID(), fmt.Sprintf("%x", sig.Serialize())
}

func FuzzVerify(f *testing.F) {
	genuine := signed(f, 0, forURL, forPut, forBody)
	f.Add(genuine.String())
	f.Add(signed(f, 0, forURL, forGet).String())
	f.Add(`{"kind":27235,"tags":[[],null,["u"]],"id":"","created_at":-1}`)
	f.Fuzz(func(t *testing.T, text string) {
		for _, header := range []string{text, header(text)} {
			got, err := nip98.Verifier{}.Verify(header, put, now)
			if err == nil && (got != pubkey || !strings.Contains(strings.ToLower(text), genuine.Sig)) {
				t.Fatalf("accepted a forgery as %q", got)
			}
		}
	})
}
