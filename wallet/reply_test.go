package wallet_test

import (
	"crypto/sha256"
	"encoding/hex"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/purser-billing/purser/wallet"
)

// payable returns a live invoice and its preimage.
func payable(t testing.TB) (wallet.Invoice, string) {
	t.Helper()
	w := newWorld(t, 0)
	invoice := w.invoice()
	_, payer := w.wallet()
	return invoice, payer.Pay(t.Context(), invoice.Bolt11).Preimage
}

func TestWhatAPayReplyProves(t *testing.T) {
	invoice, preimage := payable(t)
	const head = `{"result_type":"pay_invoice",`
	cases := map[string]wallet.Outcome{
		head + `"error":null,"result":{"preimage":"` + preimage + `"}}`:                  wallet.Proven,
		head + `"error":{},"result":{"preimage":"` + strings.ToUpper(preimage) + `"}}`:   wallet.Proven,
		head + `"error":{"code":"RESTRICTED"},"result":{"preimage":"` + preimage + `"}}`: wallet.Proven,
		head + `"result":{"preimage":"` + invoice.PaymentHash + `"}}`:                    wallet.Claimed,
		head + `"result":{"preimage":"3f2b-internal-id"}}`:                               wallet.Claimed,
		head + `"result":{"preimage":null}}`:                                             wallet.Claimed,
		head + `"result":{}}`:                                                            wallet.Claimed,
		head + `"error":{"code":"RESTRICTED"},"result":{"preimage":""}}`:                 wallet.Refused,
		head + `"error":{"code":"RESTRICTED"},"result":{"preimage":"3f2b-internal-id"}}`: wallet.Unknown,
		head + `"error":{"message":"INSUFFICIENT_BALANCE"}}`:                             wallet.Unknown,
		head + `"result":null}`:                                                          wallet.Unknown,
		`{"result_type":"get_info","error":{"code":"RESTRICTED"}}`:                       wallet.Unknown,
		`{"result":{}}`: wallet.Unknown,
	}
	for code := range strings.FieldsSeq(`INSUFFICIENT_BALANCE QUOTA_EXCEEDED RESTRICTED UNAUTHORIZED NOT_IMPLEMENTED
		RATE_LIMITED UNSUPPORTED_ENCRYPTION EXPIRED BAD_REQUEST`) {
		cases[payError(code)] = wallet.Refused
	}
	for code := range strings.FieldsSeq("PAYMENT_FAILED INTERNAL OTHER NOT_FOUND SOMETHING_NEW") {
		cases[payError(code)] = wallet.Unknown
	}
	for reply, want := range cases {
		if got := answering(t, reply).Pay(t.Context(), invoice.Bolt11); got.Outcome != want {
			t.Errorf("%s: got %+v, want %s", reply, got, want)
		}
	}
}

func TestWhatALookupReplyProves(t *testing.T) {
	const ours = `"type":"incoming","payment_hash":"` + exampleKey + `"`
	for fields, want := range map[string]wallet.Status{
		ours + `,"state":"SETTLED","settled_at":null`:                             wallet.Paid,
		ours + `,"state":"pending","settled_at":17`:                               wallet.Unpaid,
		ours + `,"state":"failed","settled_at":17`:                                wallet.Unpaid,
		ours + `,"state":"accepted"`:                                              wallet.Unclear,
		ours + `,"state":null,"settled_at":17.5`:                                  wallet.Paid,
		ours + `,"state":"","settled_at":"17"`:                                    wallet.Paid,
		ours + `,"settled_at":"","amount":"","preimage":"ab"`:                     wallet.Unpaid,
		ours + `,"settled_at":0`:                                                  wallet.Unpaid,
		ours + `,"settled_at":true`:                                               "",
		ours + `,"state":7`:                                                       "",
		`"state":"settled","payment_hash":"` + exampleKey + `"`:                   wallet.Unclear,
		`"state":"settled","type":"outgoing","payment_hash":"` + exampleKey + `"`: wallet.Unclear,
		`"state":"settled","type":"incoming"`:                                     wallet.Unclear,
		`"state":"settled","type":"incoming","payment_hash":"79be667ef"`:          wallet.Unclear,
	} {
		client := answering(t, `{"result_type":"lookup_invoice","result":{`+fields+`}}`)
		if got, err := client.Lookup(t.Context(), exampleKey, epoch.Add(time.Second)); got.Status != want || (err != nil) != (want == "") {
			t.Errorf("%s: got %+v, %v; want %q", fields, got, err, want)
		}
	}
}

func TestWalletTextIsCleanedAndHidesSecrets(t *testing.T) {
	invoice, _ := payable(t)
	text := `bad\n\u0000` + exampleURL + strings.Repeat(" long", 9000)
	client := answering(t, `{"error":{"code":"`+text+`","message":"`+text+`"}}`)
	payment := client.Pay(t.Context(), invoice.Bolt11)
	info, err := answering(t, `{"result_type":"get_info","result":{"methods":"`+text+`"}}`).Info(t.Context())
	if err != nil || len(info.Methods) != 64 {
		t.Fatalf("%d methods, %v", len(info.Methods), err)
	}
	for _, shown := range []string{payment.Reason, payment.Code, info.Methods[1]} {
		if shown == "" || !tidy(shown) || leaks(shown) {
			t.Errorf("shows %q", shown)
		}
	}
}

func tidy(text string) bool {
	return utf8.ValidString(text) && utf8.RuneCountInString(text) <= 200 && !strings.ContainsFunc(text, unicode.IsControl)
}

// grounds are what can show, after expiry, that a bolt11 was paid.
var grounds = regexp.MustCompile(`(?i)state|created_at|preimage|\\u`)

func FuzzReply(f *testing.F) {
	invoice, preimage := payable(f)
	f.Add(`{"result_type":"pay_invoice","result":{"preimage":"` + preimage + `"}}`)
	f.Add(`{"result_type":"","error":{"code":"UNAUTHORIZED","message":"no\n"}}`)
	f.Add(`{"result_type":"make_invoice","result":{"invoice":"` + invoice.Bolt11 + `"}}`)
	f.Add(`{"result_type":"lookup_invoice","result":{"type":"incoming","settled_at":1,"payment_hash":"` + invoice.PaymentHash + `"}}`)
	f.Add(`{"result_type":"get_info","result":{"alias":"a","methods":["b"]}}`)
	f.Add(`{"notification_type":"payment_received","notification":{"payment_hash":"` + invoice.PaymentHash + `"}}`)
	f.Fuzz(func(t *testing.T, reply string) {
		client := answering(t, reply)

		payment := client.Pay(t.Context(), invoice.Bolt11)
		shown, _ := hex.DecodeString(payment.Preimage)
		digest := sha256.Sum256(shown)
		if (payment.Outcome == wallet.Proven) != (hex.EncodeToString(digest[:]) == invoice.PaymentHash) ||
			(payment.Outcome == wallet.Refused && payment.Code == "") || !tidy(payment.Reason) {
			t.Errorf("paid: %+v", payment)
		}
		if got, err := client.MakeInvoice(t.Context(), priceMsat+1000, "", lifetime); err == nil && got.AmountMsat != priceMsat+1000 {
			t.Errorf("made: %+v", got)
		}
		if got, err := client.Lookup(t.Context(), invoice.PaymentHash, epoch); (err == nil) == (got.Status == "") ||
			(got.Status == wallet.Paid && !grounds.MatchString(reply)) {
			t.Errorf("looked up after expiry: %+v, %v", got, err)
		}
		if got, _ := client.Info(t.Context()); slices.ContainsFunc(got.Methods, func(method string) bool { return !tidy(method) }) {
			t.Errorf("info: %+v", got)
		}
		_ = client.Notifications(t.Context(), func(hash string) {
			if decoded, err := hex.DecodeString(hash); err != nil || len(decoded) != sha256.Size {
				t.Errorf("cued with %q", hash)
			}
		})
	})
}
