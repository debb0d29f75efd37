package events

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/base64"
	"fmt"
	"net/url"
	"regexp"
	"strconv"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const maxSecretBytes = 16 << 10

var refPattern = regexp.MustCompile(`^[A-Z2-7]{26,64}$`)

// Vault keeps secrets, such as wallet URLs, out of the log: it stores them sealed with
// AES-256-GCM and hands out references that the log can hold.
type Vault struct {
	broker *broker
	keys   keyring
}

// OpenVault opens the bucket of secrets, creating it if it is missing. The vault seals
// with secret, and opens what was sealed with it or with any of older.
func OpenVault(ctx context.Context, nc *nats.Conn, opts Options, secret [32]byte, older ...[32]byte) (*Vault, error) {
	keys, err := newKeyring(append([][32]byte{secret}, older...)...)
	if err != nil {
		return nil, err
	}
	b, err := newBroker(nc, opts)
	if err != nil {
		return nil, err
	}
	if err := b.ensureSecrets(ctx); err != nil {
		return nil, err
	}
	return &Vault{broker: b, keys: keys}, nil
}

func (b *broker) ensureSecrets(ctx context.Context) error {
	info, err := b.ensure(ctx, secretsConfig())
	if err != nil {
		return err
	}
	return refuse(secretsStream, append(lossHazards(&info.Config),
		hazard{info.Config.DenyDelete, "deny_delete is on, so secrets cannot be erased"}))
}

// Put seals and stores plaintext, of up to 16 KiB, and gives a fresh reference to it.
func (v *Vault) Put(ctx context.Context, tenant, plaintext string) (ref string, err error) {
	if len(tenant) > maxFieldBytes || len(plaintext) > maxSecretBytes {
		return "", fmt.Errorf("%w: a secret may have %d bytes and its tenant %d", ErrTooLarge, maxSecretBytes, maxFieldBytes)
	}
	ref = rand.Text()
	if err := v.broker.putSecret(ctx, ref, v.sealEntry(tenant, ref, []byte(plaintext)), 0); err != nil {
		return "", err
	}
	return ref, nil
}

// Get gives what Put stored, as soon as Put has returned. The error is [ErrNoSecret] if it
// was purged or is another tenant's, and [ErrWrongKey] if the vault lacks its key.
func (v *Vault) Get(ctx context.Context, tenant, ref string) (string, error) {
	e, err := v.find(ctx, tenant, ref)
	if err != nil {
		return "", err
	}
	if e.seq == 0 {
		return "", ErrNoSecret
	}
	plaintext, err := v.keys.open(tenant, ref, e.sealed)
	return string(plaintext), err
}

// Purge removes a secret and has the server overwrite it on disk. It needs no key, and
// succeeds if the tenant has no such secret.
func (v *Vault) Purge(ctx context.Context, tenant, ref string) error {
	// Each round erases one revision; a rekey may have left or may add another.
	for range 2 * jetstream.KeyValueMaxHistory {
		e, err := v.find(ctx, tenant, ref)
		if err != nil || e.seq == 0 {
			return err
		}
		if err := v.erase(ctx, e.seq); err != nil {
			return err
		}
	}
	return fmt.Errorf("purge secret %s: it keeps being written", ref)
}

// Seal encrypts a short text for one tenant without storing it. The result is URL-safe.
// Rekeying does not reach it, so it suits what soon expires.
func (v *Vault) Seal(tenant, plaintext string) string {
	return base64.RawURLEncoding.EncodeToString(v.keys.seal(tenant, "", []byte(plaintext)))
}

// Open is the inverse of [Vault.Seal]. The error is [ErrWrongKey] or [ErrBadSeal].
func (v *Vault) Open(tenant, sealed string) (string, error) {
	raw, err := base64.RawURLEncoding.Strict().DecodeString(sealed)
	if err != nil {
		return "", ErrBadSeal
	}
	plaintext, err := v.keys.open(tenant, "", raw)
	return string(plaintext), err
}

// entry is one revision of a secret. Its value is the escaped tenant, a line feed and the
// seal: a rekey has to know the tenant. Its seq is 0 if there is none.
type entry struct {
	seq         uint64
	ref, tenant string
	value       []byte
	sealed      []byte
}

func (v *Vault) sealEntry(tenant, ref string, plaintext []byte) []byte {
	return append([]byte(escape(tenant)+"\n"), v.keys.seal(tenant, ref, plaintext)...)
}

// parseEntry cannot fail: a value in another shape just does not open.
func parseEntry(seq uint64, ref string, value []byte) entry {
	owner, sealed, _ := bytes.Cut(value, []byte("\n"))
	tenant, _ := url.PathUnescape(string(owner))
	return entry{seq: seq, ref: ref, tenant: tenant, value: value, sealed: sealed}
}

func (v *Vault) find(ctx context.Context, tenant, ref string) (entry, error) {
	if !refPattern.MatchString(ref) {
		return entry{}, nil
	}
	e, err := v.broker.latestSecret(ctx, ref)
	if err != nil || e.tenant != tenant {
		return entry{}, err
	}
	return e, nil
}

func (v *Vault) erase(ctx context.Context, seq uint64) error {
	s, err := v.broker.stream(ctx, secretsStream)
	if err != nil {
		return err
	}
	if err = v.broker.try(ctx, func(ctx context.Context) error { return s.SecureDeleteMsg(ctx, seq) }); err == nil {
		return nil
	}
	if r, loadErr := v.broker.load(ctx, secretsStream, query{Seq: seq}); loadErr == nil && r.seq == 0 {
		return nil // someone else was faster
	}
	return fmt.Errorf("erase a secret: %w", err)
}

func (b *broker) latestSecret(ctx context.Context, ref string) (entry, error) {
	r, err := b.load(ctx, secretsStream, query{LastOn: secretsSubjects + ref})
	if err != nil || r.seq == 0 || len(r.msg.Data) == 0 { // empty is how NATS tools mark a deletion
		return entry{}, err
	}
	return parseEntry(r.seq, ref, r.msg.Data), nil
}

// putSecret stores value if the latest revision of ref is still previous, 0 for none.
func (b *broker) putSecret(ctx context.Context, ref string, value []byte, previous uint64) error {
	header := nats.Header{jetstream.ExpectedLastSubjSeqHeader: {strconv.FormatUint(previous, 10)}}
	if _, err := b.publish(ctx, &nats.Msg{Subject: secretsSubjects + ref, Header: header, Data: value}); err != nil {
		return fmt.Errorf("store a secret: %w", err)
	}
	return nil
}

// overtaken tells whether putSecret failed because of another writer.
func overtaken(err error) bool {
	code := errorCode(err)
	return code == jetstream.JSErrCodeStreamWrongLastSequence || code == codeLastSeqInFlight
}
