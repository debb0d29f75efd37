package events

import (
	"context"
	"fmt"
	"strings"
)

// KeyReport counts the stored secrets by the key that opens them.
type KeyReport struct {
	// Current are sealed with the vault's secret, and Older with one of its older secrets.
	Current, Older int
	// Unreadable are sealed with a secret that the vault was not given, or were altered.
	Unreadable int
}

// Check tries to open every stored secret. The vault's secrets fit if none is unreadable.
func (v *Vault) Check(ctx context.Context) (KeyReport, error) {
	var report KeyReport
	counts := map[string]*int{} // by reference, so that only the latest revision counts
	_, err := v.broker.eachSecret(ctx, 0, func(e entry) error {
		switch _, err := v.keys.open(e.tenant, e.ref, e.sealed); {
		case err != nil:
			counts[e.ref] = &report.Unreadable
		case v.keys.current(e.sealed):
			counts[e.ref] = &report.Current
		default:
			counts[e.ref] = &report.Older
		}
		return nil
	})
	if err != nil {
		return KeyReport{}, err
	}
	for _, count := range counts {
		*count++
	}
	return report, nil
}

// Rekey seals every stored secret with the vault's current secret, erases the old
// ciphertexts, and gives the number it sealed anew. References stay valid. It is safe to
// interrupt, to repeat and to run beside other users of the vault. Secrets that it cannot
// open are left as they are, and reported at the end as [ErrWrongKey].
func (v *Vault) Rekey(ctx context.Context) (resealed int, err error) {
	unreadable := 0
	_, err = v.broker.eachSecret(ctx, 0, func(e entry) error {
		latest, err := v.broker.latestSecret(ctx, e.ref)
		if err != nil {
			return err
		}
		if latest.seq > e.seq { // left by an interrupted run
			return v.erase(ctx, e.seq)
		}
		plaintext, err := v.keys.open(e.tenant, e.ref, e.sealed)
		if err != nil {
			unreadable++
			return nil //nolint:nilerr // counted, and reported when the others are done
		}
		if v.keys.current(e.sealed) {
			return nil
		}
		switch err := v.broker.putSecret(ctx, e.ref, v.sealEntry(e.tenant, e.ref, plaintext), e.seq); {
		case overtaken(err): // purged or resealed meanwhile
			return nil
		case err != nil:
			return err
		}
		resealed++
		return v.erase(ctx, e.seq)
	})
	if err == nil && unreadable > 0 {
		err = fmt.Errorf("%w: %d stored secrets were left as they are", ErrWrongKey, unreadable)
	}
	return resealed, err
}

// eachSecret visits every revision after the given sequence, oldest first and including
// those stored meanwhile, and gives the last sequence it saw.
func (b *broker) eachSecret(ctx context.Context, after uint64, visit func(entry) error) (uint64, error) {
	for {
		r, err := b.load(ctx, secretsStream, query{Seq: after + 1, NextOn: secretsSubjects + ">"})
		if err != nil || r.seq == 0 {
			return after, err
		}
		after = r.seq
		if ref := strings.TrimPrefix(r.msg.Subject, secretsSubjects); refPattern.MatchString(ref) && len(r.msg.Data) > 0 {
			if err := visit(parseEntry(r.seq, ref, r.msg.Data)); err != nil {
				return after, err
			}
		}
	}
}
