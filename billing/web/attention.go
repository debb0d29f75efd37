package web

import (
	"unicode/utf8"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/ops"
)

const (
	rowsAPage    = 50
	maxNoteRunes = 500
)

type attentionView struct {
	frame
	Items []ops.Item
	// Next is where the next page starts, if there is one.
	Next string
}

func (attentionView) page() string { return "attention" }

func (s *site) showAttention(v *visit) {
	items, err := s.operator.Attention(v.r.Context(), v.r.URL.Query().Get("after"), rowsAPage+1)
	if err != nil {
		s.unavailable(v.w, v.r, err)
		return
	}
	page := attentionView{frame: v.titled("attention", "Attention"), Items: items}
	if len(items) > rowsAPage {
		page.Items, page.Next = items[:rowsAPage], items[rowsAPage-1].ID
	}
	s.render(v.w, v.status, page)
}

func (s *site) retryAttention(v *visit) {
	err := s.operator.Retry(v.r.Context(), v.r.PathValue("item"), nil)
	s.conclude(v, err, "/console/attention", "retried", func() { s.showAttention(v) })
}

func (s *site) resolveAttention(v *visit) {
	note, err := noteOf(v)
	if err == nil {
		err = s.operator.Resolve(v.r.Context(), v.r.PathValue("item"), note, v.field("paid") == "true")
	}
	s.conclude(v, err, "/console/attention", "resolved", func() { s.showAttention(v) })
}

// noteOf reads what the operator wants the log to keep beside a command.
func noteOf(v *visit) (string, error) {
	note := v.field("note")
	if utf8.RuneCountInString(note) > maxNoteRunes {
		return "", reject(billing.CodeInvalid, "a note can have at most %d characters", maxNoteRunes)
	}
	return note, nil
}

// order gives a command as the operator. The tenant is empty for one about plans.
func (s *site) order(v *visit, tenant billing.TenantID, command billing.Command) error {
	_, err := s.operator.Submit(v.r.Context(), tenant, command)
	return err
}
