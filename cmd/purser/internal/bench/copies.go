//go:build bench

package main

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/events"
	"github.com/purser-billing/purser/store"
)

// sideBySide is how many tenants' events are mingled, as a worker's concurrency does it.
const sideBySide = 32

// copiedLog is a recording copied many times over, each copy with IDs of its own. It keeps
// to the recording's days, so a tenant's events lie far apart in the log.
type copiedLog struct {
	*recording
	// seqs gives, for each copy, where the recording's sequences went.
	seqs  [][]uint64
	order []place
}

// place is one event of one copy.
type place struct{ copy, event int }

func (r *recording) copied(copies int) *copiedLog {
	cl := &copiedLog{recording: r, seqs: make([][]uint64, copies)}
	for c := range cl.seqs {
		cl.seqs[c] = make([]uint64, 1+len(r.shared)+len(r.events))
		for _, e := range r.shared {
			cl.seqs[c][e.Seq] = e.Seq
		}
	}
	for from, to := 0, 0; from < len(r.events); from = to {
		for to < len(r.events) && r.events[to].Time.Sub(r.events[from].Time).Minutes() < 1 {
			to++
		}
		for first := 0; first < copies; first += sideBySide {
			for i := from; i < to; i++ {
				for c := first; c < min(copies, first+sideBySide); c++ {
					cl.order = append(cl.order, place{c, i})
					cl.seqs[c][r.events[i].Seq] = cl.length()
				}
			}
		}
	}
	return cl
}

func (cl *copiedLog) length() uint64 { return uint64(len(cl.shared) + len(cl.order)) }

// write fills an empty log.
func (cl *copiedLog) write(ctx context.Context, log *events.Log) error {
	stencils := make([][6]stencil, len(cl.events))
	for i, e := range cl.events {
		for j, text := range []string{e.ID, e.Tenant, e.Customer, e.Object, e.Request, string(e.Data)} {
			stencils[i][j] = cut(text)
		}
	}
	if _, err := log.AppendAll(ctx, cl.shared); err != nil {
		return err
	}
	for places := range slices.Chunk(cl.order, 5000) {
		batch := make([]events.Event, len(places))
		for i, at := range places {
			e, s := cl.events[at.event], &stencils[at.event]
			for j, field := range []*string{&e.ID, &e.Tenant, &e.Customer, &e.Object, &e.Request} {
				*field = string(cl.stamp(s[j], at.copy))
			}
			e.Cause, e.Data = cl.seqs[at.copy][e.Cause], cl.stamp(s[5], at.copy)
			batch[i] = e
		}
		if _, err := log.AppendAll(ctx, batch); err != nil {
			return err
		}
	}
	head, err := log.Head(ctx)
	if err == nil && head != cl.length() {
		err = fmt.Errorf("the log has %d events of %d", head, cl.length())
	}
	return err
}

// check makes sure that every copy of a tenant is in the state that the worker left the
// original in, and that the payments add up to Stripe's.
func (cl *copiedLog) check(ctx context.Context, d database) error {
	state, err := store.Open(ctx, string(d))
	if err != nil {
		return err
	}
	defer state.Close()
	for _, original := range cl.tenants {
		document, err := json.Marshal(original)
		if err != nil {
			return err
		}
		s := cut(string(document))
		for c := range cl.seqs {
			snapshot, err := state.Load(ctx, cl.tenant(original.ID, c), 0)
			if err != nil {
				return err
			}
			if got, err := json.Marshal(snapshot.Tenant); err != nil || !slices.Equal(got, cl.stamp(s, c)) {
				return errors.Join(err, fmt.Errorf("a tenant was replayed to\n%s\nand should be\n%s", got, cl.stamp(s, c)))
			}
		}
	}
	return errors.Join(
		d.expect(ctx, cl.paid*int64(len(cl.seqs)), "SELECT sum(amount) FROM purser.payments"),
		d.expect(ctx, 0, "SELECT count(*) FROM purser.attention"),
	)
}

func (cl *copiedLog) tenant(original billing.TenantID, c int) billing.TenantID {
	return billing.TenantID(rename(string(original), c))
}

// stencil is a text cut into what all copies share, at even places, and what they do not.
type stencil []string

// varying finds sequences, the IDs of announcements, pubkeys and hashes, Stripe's IDs, and random IDs.
// It passes over a wallet's reference, which goes into digests.
var varying = regexp.MustCompile(`"(?:ref|wallet|with)":"[A-Z2-7]+"|"(?:\w*seq|as_of|cause)":(\d+)|"through":"(\d+-[0-9a-f]+)"|` +
	`\b([0-9a-f]{64}|(?:cus|sub|si|in|il|inpay|evt|pm|pi|ch|ii|req)_[A-Za-z0-9]{14,}|[A-Z2-7]{26})\b`)

func cut(text string) (s stencil) {
	from := 0
	for _, match := range varying.FindAllStringSubmatchIndex(text, -1) {
		start, end := max(match[2], match[4], match[6]), max(match[3], match[5], match[7])
		if start >= 0 {
			s, from = append(s, text[from:start], text[start:end]), end
		}
	}
	return append(s, text[from:])
}

func (cl *copiedLog) stamp(s stencil, c int) (text []byte) {
	for i, part := range s {
		if i%2 == 1 {
			part = cl.vary(part, c)
		}
		text = append(text, part...)
	}
	return text
}

func (cl *copiedLog) vary(part string, c int) string {
	number, digest, announced := strings.Cut(part, "-")
	seq, err := strconv.ParseUint(number, 10, 64)
	if err != nil {
		return rename(part, c)
	}
	number = strconv.FormatUint(cl.seqs[c][seq], 10)
	if !announced {
		return number
	}
	// The fold names an announcement after its sequence and what it is about.
	a := cl.announcements[part]
	sum := sha256.Sum256([]byte(rename(string(a.Tenant), c) + a.Subject + string(a.Relay) + rename(string(a.Invoice), c)))
	return number + "-" + hex.EncodeToString(sum[:])[:len(digest)]
}

// rename gives an ID's copy, as random and as long as real ones are.
func rename(id string, c int) string {
	const letters = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz"
	sum := sha256.Sum256(strconv.AppendInt([]byte(id), int64(c), 10))
	kind, _, stripes := strings.Cut(id, "_")
	if !stripes {
		return hex.EncodeToString(sum[:])[:len(id)]
	}
	random := sum[:24]
	if kind == "cus" || kind == "si" || kind == "req" {
		random = sum[:14]
	}
	for i, b := range random {
		random[i] = letters[int(b)%len(letters)]
	}
	if kind == "in" { // the fold orders invoices by ID, so they keep the end of their serial number
		copy(random, id[len(id)-4:])
	}
	return kind + "_" + string(random)
}
