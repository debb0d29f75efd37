package worker

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math"
	"math/big"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/projection"
	"github.com/purser-billing/purser/events"
	"github.com/purser-billing/purser/wallet/rate"
)

// The simulation keeps the log, the state and the secrets in memory, so that one
// thread and one seed decide all that happens. The end-to-end tests use the real ones.

var errInjected = errors.New("injected fault")

type memoryLog struct {
	events []events.Event
	seqs   map[string]uint64
}

func (l *memoryLog) Append(_ context.Context, e events.Event) (uint64, bool, error) {
	id := string(e.Source) + ":" + e.ID
	if seq, ok := l.seqs[id]; ok {
		return seq, true, nil
	}
	e.Seq = uint64(len(l.events)) + 1
	l.events, l.seqs[id] = append(l.events, e), e.Seq
	return e.Seq, false, nil
}

// memoryState holds JSON, as Postgres does, so that whatever JSON loses shows.
type memoryState struct {
	checkpoint projection.Checkpoint
	catalog    []byte
	tenants    map[billing.TenantID][]byte
	keys       map[string]billing.TenantID
	seen       map[projection.EventID]bool
	receipts   map[string]billing.Receipt
	attention  map[string]billing.Attention
	// changed hears of each tenant that becomes due.
	changed func(billing.TenantID)
}

func newMemoryState(changed func(billing.TenantID)) *memoryState {
	return &memoryState{
		catalog: []byte("{}"), tenants: map[billing.TenantID][]byte{}, keys: map[string]billing.TenantID{},
		seen: map[projection.EventID]bool{}, receipts: map[string]billing.Receipt{},
		attention: map[string]billing.Attention{}, changed: changed,
	}
}

func (m *memoryState) Checkpoint(context.Context) (projection.Checkpoint, *billing.Catalog, error) {
	catalog := new(billing.Catalog)
	return m.checkpoint, catalog, json.Unmarshal(m.catalog, catalog)
}

func (m *memoryState) Seen(_ context.Context, ids []projection.EventID) (seen []projection.EventID, _ error) {
	for _, id := range ids {
		if m.seen[id] {
			seen = append(seen, id)
		}
	}
	return seen, nil
}

func (m *memoryState) Owners(_ context.Context, keys ...string) (map[string]billing.TenantID, error) {
	owners := map[string]billing.TenantID{}
	for _, key := range keys {
		if tenant, ok := m.keys[key]; ok {
			owners[key] = tenant
		}
	}
	return owners, nil
}

func (m *memoryState) TenantsByID(_ context.Context, ids []billing.TenantID) (tenants []*billing.Tenant, _ error) {
	for _, id := range ids {
		if document, ok := m.tenants[id]; ok {
			tenants = append(tenants, new(billing.Tenant))
			if err := json.Unmarshal(document, tenants[len(tenants)-1]); err != nil {
				return nil, err
			}
		}
	}
	return tenants, nil
}

func (m *memoryState) Commit(_ context.Context, batch *projection.Batch) (err error) {
	m.checkpoint = batch.To
	if batch.Catalog != nil {
		if m.catalog, err = json.Marshal(batch.Catalog); err != nil {
			return err
		}
	}
	for id, change := range batch.Tenants {
		if m.tenants[id], err = json.Marshal(change.Tenant); err != nil {
			return err
		}
	}
	for id := range m.tenants {
		if batch.WakeAll || batch.Tenants[id] != nil {
			m.changed(id)
		}
	}
	for _, id := range batch.Seen {
		m.seen[id] = true
	}
	for id, item := range batch.Attention {
		if delete(m.attention, id); item != nil {
			m.attention[id] = *item
		}
	}
	maps.Copy(m.keys, batch.Keys)
	maps.Copy(m.receipts, batch.Receipts)
	return nil
}

type memoryVault map[string]string

func (v memoryVault) Get(_ context.Context, _, ref string) (string, error) {
	if url, ok := v[ref]; ok {
		return url, nil
	}
	return "", events.ErrNoSecret
}

func (v memoryVault) Purge(_ context.Context, _, ref string) error {
	delete(v, ref)
	return nil
}

func (memoryVault) Seal(_, _ string) string { return "sealed" }

// Price makes the least amount of any currency ten sats, as at $100,000 a bitcoin.
func (w *world) Price(_ context.Context, currency string) (rate.Price, error) {
	if w.rateDown {
		return rate.Price{}, errInjected
	}
	return rate.Price{Currency: currency, PerBTC: big.NewRat(10_000_000, int64(math.Pow10(w.offer.decimals))), Source: "simulation"}, nil
}

// Publish keeps the relay service's view of which relays are suspended.
func (w *world) Publish(_ context.Context, subject, id string, data []byte) error {
	if w.fault(0.02) {
		return errInjected
	}
	var a billing.Announcement
	if err := json.Unmarshal(data, &a); err != nil || w.published[id] {
		return err
	}
	w.published[id] = true
	if a.Relay != "" {
		w.tenant(a.Tenant).marked[a.Relay] = subject == "purser.relay.suspended"
	}
	return nil
}

// mailbox stands in for the robot and the tenants' Nostr relays.
type mailbox struct {
	*simulatedWorker
}

type wrap struct {
	Serial int
	Cause  uint64
}

func (mailbox) Name(context.Context, string) (string, error) { return "", nil }

func (m mailbox) Seal(context.Context, string, string) (json.RawMessage, []string, error) {
	if m.world.fault(0.1) {
		return nil, nil, errInjected
	}
	m.world.wraps++
	sealed, err := json.Marshal(wrap{Serial: m.world.wraps, Cause: m.step.Cause})
	return sealed, []string{"wss://relay.example"}, err
}

func (m mailbox) Deliver(_ context.Context, sealed json.RawMessage, _ []string) error {
	var w wrap
	if err := json.Unmarshal(sealed, &w); err != nil {
		return err
	}
	m.mayPause()
	if earlier, ok := m.world.delivered[w.Cause]; ok && earlier != w.Serial {
		m.world.t.Errorf("event %d led to two DMs", w.Cause)
	}
	m.world.delivered[w.Cause] = w.Serial
	if m.world.fault(0.1) {
		return fmt.Errorf("delivered, and the answer lost: %w", errInjected)
	}
	return nil
}
