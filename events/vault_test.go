package events

import (
	"bytes"
	"strings"
	"testing"
)

const walletURL = "nostr+walletconnect://wallet?secret=0123456789abcdef"

func put(t *testing.T, v *Vault, tenant string) (ref string) {
	t.Helper()
	ref, err := v.Put(t.Context(), tenant, walletURL)
	check(t, err)
	return ref
}

func wantWallet(t *testing.T, v *Vault, tenant, ref string) {
	t.Helper()
	got, err := v.Get(t.Context(), tenant, ref)
	check(t, err)
	equal(t, got, walletURL)
}

func (f *fixture) entry(ref string) entry {
	e, err := f.broker.latestSecret(f.t.Context(), ref)
	check(f.t, err)
	return e
}

func TestASecretOpensOnlyForItsTenantReferenceAndKey(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	v := f.vault(oldSecret)
	const tenant = "al\nice %"
	ref := put(t, v, tenant)
	wantWallet(t, v, tenant, ref)
	wantWallet(t, f.vault(newSecret, oldSecret), tenant, ref)
	_, err := f.vault(newSecret).Get(t.Context(), tenant, ref)
	wantError(t, err, ErrWrongKey)
	_, err = v.Get(t.Context(), "bob", ref)
	wantError(t, err, ErrNoSecret)
	for _, other := range []string{"", "*", ">", strings.Repeat("A", 26)} {
		_, err = v.Get(t.Context(), tenant, other)
		wantError(t, err, ErrNoSecret)
	}
	_, err = v.Put(t.Context(), tenant, strings.Repeat("x", maxSecretBytes+1))
	wantError(t, err, ErrTooLarge)

	stored, copied := f.entry(ref), strings.Repeat("B", 26)
	check(t, f.broker.putSecret(t.Context(), copied, stored.value, 0))
	_, err = v.Get(t.Context(), tenant, copied)
	wantError(t, err, ErrBadSeal)
	check(t, f.broker.putSecret(t.Context(), ref, append([]byte("bob\n"), stored.sealed...), stored.seq))
	_, err = v.Get(t.Context(), "bob", ref)
	wantError(t, err, ErrBadSeal)
}

func TestPurgeAndRekeyLeaveNoOldCiphertextOnDisk(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	old := f.vault(oldSecret)
	purged, kept := put(t, old, "alice"), put(t, old, "alice")
	gone := [][]byte{f.entry(purged).sealed, f.entry(kept).sealed, []byte(walletURL)}

	check(t, old.Purge(t.Context(), "bob", kept))
	for range 2 {
		check(t, old.Purge(t.Context(), "alice", purged))
	}
	_, err := f.vault(newSecret, oldSecret).Rekey(t.Context())
	check(t, err)
	current := f.entry(kept).sealed
	f.restart(func() {
		equal(t, f.server.Stores(current), true)
		for _, text := range gone {
			equal(t, f.server.Stores(text), false)
		}
	})
	wantWallet(t, f.vault(newSecret), "alice", kept)
	_, err = old.Get(t.Context(), "alice", purged)
	wantError(t, err, ErrNoSecret)

	bucket, err := f.broker.js.KeyValue(t.Context(), "PURSER_SECRETS")
	check(t, err)
	keys, err := bucket.Keys(t.Context())
	check(t, err)
	equal(t, keys, []string{kept})
}

func TestRekeyFinishesAnInterruptedRun(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	old, both := f.vault(oldSecret), f.vault(newSecret, oldSecret)
	half, halfThenPurged, untouched := put(t, old, "alice"), put(t, old, "alice"), put(t, old, "alice")
	foreign := put(t, f.vault([32]byte{9}), "bob")
	for _, ref := range []string{half, halfThenPurged} {
		check(t, f.broker.putSecret(t.Context(), ref, both.sealEntry("alice", ref, []byte(walletURL)), f.entry(ref).seq))
	}
	check(t, both.Purge(t.Context(), "alice", halfThenPurged))
	report, err := both.Check(t.Context())
	check(t, err)
	equal(t, report, KeyReport{Current: 1, Older: 1, Unreadable: 1})

	resealed, err := both.Rekey(t.Context())
	wantError(t, err, ErrWrongKey)
	equal(t, resealed, 1)
	check(t, both.Purge(t.Context(), "bob", foreign))
	resealed, err = both.Rekey(t.Context())
	check(t, err)
	equal(t, resealed, 0)

	s, err := f.broker.stream(t.Context(), secretsStream)
	check(t, err)
	equal(t, s.CachedInfo().State.Msgs, 2)
	wantWallet(t, f.vault(newSecret), "alice", half)
	wantWallet(t, f.vault(newSecret), "alice", untouched)
}

func TestSealBindsATextToItsTenant(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	v := f.vault(oldSecret)
	sealed := v.Seal("alice", "https://portal.example/s/1")
	equal(t, sealed == v.Seal("alice", "https://portal.example/s/1"), false)
	got, err := f.vault(newSecret, oldSecret).Open("alice", sealed)
	check(t, err)
	equal(t, got, "https://portal.example/s/1")

	_, err = v.Open("bob", sealed)
	wantError(t, err, ErrBadSeal)
	_, err = f.vault(newSecret).Open("alice", sealed)
	wantError(t, err, ErrWrongKey)
	for n := range len(sealed) {
		_, err = v.Open("alice", sealed[:n])
		wantError(t, err, ErrBadSeal)
	}
	equal(t, bytes.ContainsAny([]byte(sealed), "+/="), false)
}
