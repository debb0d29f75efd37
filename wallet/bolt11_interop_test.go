//go:build interop

package wallet_test

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/purser-billing/purser/wallet"
)

func TestInteropBolt11Vectors(t *testing.T) {
	dir := os.Getenv("PURSER_TESTDATA")
	if dir == "" {
		t.Skip("PURSER_TESTDATA is not set")
	}
	data, err := os.ReadFile(filepath.Join(dir, "vectors", "bolt11.json"))
	if err != nil {
		t.Fatal(err)
	}
	var vectors struct {
		Valid, Invalid []struct {
			Name, Invoice, Network, Check string

			Timestamp     int64
			AmountMsat    int64  `json:"amount_msat"`
			ExpirySeconds int64  `json:"expiry_seconds"`
			PaymentHash   string `json:"payment_hash"`
		}
	}
	if err := json.Unmarshal(data, &vectors); err != nil || len(vectors.Valid) != 16 || len(vectors.Invalid) != 10 {
		t.Fatalf("read %d and %d vectors, %v", len(vectors.Valid), len(vectors.Invalid), err)
	}
	for _, v := range vectors.Valid {
		want := wallet.Invoice{
			Bolt11: strings.ToLower(v.Invoice), Network: v.Network, AmountMsat: v.AmountMsat, PaymentHash: v.PaymentHash,
			CreatedAt: time.Unix(v.Timestamp, 0).UTC(), ExpiresAt: time.Unix(v.Timestamp+v.ExpirySeconds, 0).UTC(),
		}
		if got, err := wallet.DecodeInvoice(v.Invoice); got != want {
			t.Errorf("%s: got %+v, %v", v.Name, got, err)
		}
	}
	causes := map[string]string{"signature": "signature", "feature": "feature", "required-field": "no payment"}
	for _, v := range vectors.Invalid {
		if _, err := wallet.DecodeInvoice(v.Invoice); err == nil || !strings.Contains(err.Error(), causes[v.Check]) {
			t.Errorf("%s: got %v, want a %s error", v.Name, err, v.Check)
		}
	}
}
