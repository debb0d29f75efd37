package usage_test

import (
	"bytes"
	"net/http"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/deploy/broker"
	"github.com/purser-billing/purser/events"
)

func TestBadReadingsAreNamedAndHoldUpNoOther(t *testing.T) {
	w := start(t, caravel)
	ada := w.cardholder("Ada")
	bad := w.reading(ada, "r1", storage, -1)
	w.Nobody().Post("/usage", message{[]reading{bad}}).Want(http.StatusUnauthorized, "")
	w.post(bad).Want(http.StatusUnprocessableEntity, "invalid-usage")
	if answer := w.post(w.reading(ada, "r1", storage, 2*gb), bad).OK(); !strings.Contains(answer.Body, "readings[1].value") {
		t.Errorf("got %s", answer.Body)
	}
	w.publish(w.reading(ada, "", storage, 1), w.reading(ada, "r1", storage, 3*gb), w.reading(ada, "r1", "storage", 1))
	w.Settle()
	var told string
	for _, item := range w.Attention() {
		told += item.Message
	}
	for _, fault := range []string{"readings[1].value must", "readings[0].relay is required", `no plan has the meter "storage"`} {
		if !strings.Contains(told, fault) {
			t.Errorf("the operator is not told that %s: %s", fault, told)
		}
	}
	if got := usageOf(ada)[1]; got.Units != 3 {
		t.Errorf("got %+v", got)
	}
}

func TestReadingsThatWaitOutliveARestartAndAreInBackups(t *testing.T) {
	w := start(t, caravel)
	ada := w.cardholder("Ada")
	w.StopWorkers()
	w.publish(w.reading(ada, "r1", calls, 0), w.reading(ada, "r1", calls, 5*hour))

	var file bytes.Buffer
	pursertest.Must(w.Log.Backup(t.Context(), &file))(t)
	other := pursertest.Must(broker.Start(t.Context(), broker.Config{Dir: t.TempDir()}))(t)
	defer func() { _ = other.Stop() }()
	nc := pursertest.Must(nats.Connect(other.URL(), nats.CustomInboxPrefix("_PURSER")))(t)
	defer nc.Close()
	pursertest.Must(events.Restore(t.Context(), nc, events.Options{}, bytes.NewReader(file.Bytes()), [32]byte{1}))(t)
	var restored string
	inbox := pursertest.Must(events.OpenUsageInbox(t.Context(), nc, events.Options{}))(t)
	pursertest.Must(inbox.Read(t.Context(), events.Extent{}, func(_ events.Extent, m events.InboxMessage) { restored += string(m.Data) }))(t)
	if !strings.Contains(restored, `"value":18000`) {
		t.Errorf("the restored inbox holds %q", restored)
	}

	w.Restart()
	if got := usageOf(ada)[0]; got.Units != 5 {
		t.Errorf("after a restart: got %+v", got)
	}
	w.Advance(6 * day)
	left := pursertest.Must(pursertest.Must(w.App.UsageInbox(t.Context()))(t).Read(t.Context(), events.Extent{}, func(events.Extent, events.InboxMessage) {}))(t)
	if logged := ada.State().Usage()[0]; logged.Units != 5 || left.First <= left.Last {
		t.Errorf("after six days the state has %+v, and the inbox %+v", logged, left)
	}
}
