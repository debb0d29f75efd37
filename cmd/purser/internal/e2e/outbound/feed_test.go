package outbound_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
)

func asRelayService(p *pursertest.Purser) pursertest.Caller {
	return p.Nobody().WithHeader("Authorization", "Bearer "+p.Env["PURSER_RELAY_TOKEN"])
}

func TestARelayServiceWithOnlyHTTP(t *testing.T) {
	shared := start(t, nil)
	ada := shared.NewTenant("Ada")

	t.Run("reports activity, and waits for what follows", func(t *testing.T) {
		p := shared.With(t)
		service, began := asRelayService(p), time.Now()
		if empty := service.Get("/events?wait=1").OK(); string(empty.Data) != "[]" || time.Since(began) < time.Second {
			t.Errorf("got %s after %s", empty.Body, time.Since(began))
		}
		p.StopWorkers()
		service.Post("/activity", pursertest.Activity{
			ID: "a1", Tenant: ada.ID, CreatedAt: billing.At(p.Now()), Type: "create_relay", ResourceType: "relay", ResourceID: "r1", Plan: "basic",
		}).OK()
		answer := make(chan pursertest.Response, 1)
		go func() {
			defer close(answer)
			answer <- service.Get("/events?wait=120")
		}()
		p.AddWorker()
		if events := pursertest.Data[[]billing.Announcement](<-answer); len(events) == 0 || events[0].Tenant != ada.ID {
			t.Errorf("got %+v", events)
		}
		p.Settle()
	})

	t.Run("may do nothing else", func(t *testing.T) {
		p := shared.With(t)
		allowed := []string{"POST /activity", "POST /usage", "GET /events", "GET /tenants/{pubkey}/entitlements", "GET /tenants/{pubkey}/link"}
		var document struct {
			Paths map[string]map[string]struct {
				Audience string `json:"x-audience"`
			}
		}
		if err := json.Unmarshal([]byte(p.Nobody().Get("/openapi.json").OK().Body), &document); err != nil {
			t.Fatal(err)
		}
		fill := strings.NewReplacer("{pubkey}", string(ada.ID), "{id}", "00")
		refused := 0
		for path, methods := range document.Paths {
			for method, operation := range methods {
				method = strings.ToUpper(method)
				switch answer := asRelayService(p).Do(method, fill.Replace(path), nil); {
				case operation.Audience == "anyone":
				case !slices.Contains(allowed, method+" "+path):
					answer.Want(http.StatusForbidden, "forbidden")
					refused++
				case method == http.MethodGet:
					answer.OK()
				}
			}
		}
		if refused < 50 {
			t.Errorf("only %d routes were tried", refused)
		}
		asRelayService(p).Get("/sandbox/clock").Want(http.StatusForbidden, "forbidden")
		ada.Get("/events").Want(http.StatusForbidden, "forbidden")
		form := p.Nobody().WithHeader("Content-Type", "application/x-www-form-urlencoded")
		if answer := form.Post("/console/sign-in", "token="+p.Env["PURSER_RELAY_TOKEN"]); answer.Status < http.StatusBadRequest {
			t.Errorf("the console answered %d", answer.Status)
		}
	})

	t.Run("pages from any event, however the workers were interleaved", func(t *testing.T) {
		p := shared.With(t)
		outbox := pursertest.Must(p.App.Outbox(t.Context()))(t)
		for _, cause := range []int{900, 1, 700, 701, 2, 950, 3} {
			id := fmt.Sprintf("%d-ab", cause)
			if err := outbox.Publish(t.Context(), "purser.invoice.due", id, fmt.Appendf(nil, `{"id": %q}`, id)); err != nil {
				t.Fatal(err)
			}
		}
		all := p.Outbound("")
		for i, event := range all {
			answer, want, next := asRelayService(p).Get("/events?limit=2&after="+event.ID), all[i+1:], ""
			if len(want) > 2 {
				want, next = want[:2], want[1].ID
			}
			pursertest.Same(t, "after "+event.ID, pursertest.Data[[]billing.Announcement](answer), want)
			pursertest.Same(t, "next", answer.Next, next)
		}
		pursertest.Same(t, "after one that is not kept", pursertest.Data[[]billing.Announcement](asRelayService(p).Get("/events?after=5-gone")), all)
		for _, query := range []string{"after=7", "after=undefined", "wait=121", "wait=-1", "wait=soon", "limit=0"} {
			asRelayService(p).Get("/events?"+query).Want(http.StatusUnprocessableEntity, "")
		}
	})

	t.Run("keeps its token over a restart", func(t *testing.T) {
		p := shared.With(t)
		before := asRelayService(p)
		p.Restart()
		p.Settle()
		before.Get("/events").OK()
	})
}
