//go:build interop

package cipher

import (
	"encoding/hex"
	"encoding/json"
	"os"
	"path/filepath"
	"testing"

	"github.com/purser-billing/purser/wallet/nostrconn"
)

type nip44Vector struct {
	Sec1, Sec2, Pub2, Plaintext, Payload, Note string

	ConversationKey string `json:"conversation_key"`
}

func TestInteropNIP44Vectors(t *testing.T) {
	dir := os.Getenv("PURSER_TESTDATA")
	if dir == "" {
		t.Skip("PURSER_TESTDATA is not set")
	}
	data, err := os.ReadFile(filepath.Join(dir, "vectors", "nip44.vectors.json"))
	if err != nil {
		t.Fatal(err)
	}
	var file struct {
		V2 struct {
			Valid, Invalid struct {
				Keys       []nip44Vector `json:"get_conversation_key"`
				RoundTrips []nip44Vector `json:"encrypt_decrypt"`
				Payloads   []nip44Vector `json:"decrypt"`
			}
		}
	}
	if err := json.Unmarshal(data, &file); err != nil {
		t.Fatal(err)
	}
	valid, invalid := file.V2.Valid, file.V2.Invalid
	counts := [4]int{len(valid.Keys), len(valid.RoundTrips), len(invalid.Keys), len(invalid.Payloads)}
	if counts != [4]int{35, 10, 8, 12} {
		t.Fatalf("read %v vectors", counts)
	}

	for _, v := range valid.Keys {
		if got, err := conversationKey(v); err != nil || got != v.ConversationKey {
			t.Errorf("key for %s = %s, %v", v.Pub2, got, err)
		}
	}
	for _, v := range invalid.Keys {
		if _, err := conversationKey(v); err == nil {
			t.Errorf("accepted: %s", v.Note)
		}
	}
	for _, v := range valid.RoundTrips {
		sender, _ := nostrconn.ParseKey(v.Sec1)
		recipient, _ := nostrconn.ParseKey(v.Sec2)
		if got, err := NewPair(recipient, sender.Public()).Decrypt(v.Payload); err != nil || string(got) != v.Plaintext {
			t.Errorf("decrypted %q, %v; want %q", got, err, v.Plaintext)
		}
	}
	for _, v := range invalid.Payloads {
		key, _ := hex.DecodeString(v.ConversationKey)
		if _, err := decryptNIP44(v.Payload, [32]byte(key)); err == nil {
			t.Errorf("accepted: %s", v.Note)
		}
	}
}

func conversationKey(v nip44Vector) (string, error) {
	own, err := nostrconn.ParseKey(v.Sec1)
	if err != nil {
		return "", err
	}
	key, err := NewPair(own, v.Pub2).nip44Key()
	return hex.EncodeToString(key[:]), err
}
