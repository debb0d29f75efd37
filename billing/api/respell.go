package api

import (
	"bytes"
	"encoding/json"
	"io"
	"net/http"
	"reflect"
	"strconv"
	"strings"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/events/spelling"
)

// respeller rewrites the choices, times and plans of one request into the form that huma
// and the handlers know. What it cannot read it leaves for them to refuse.
type respeller struct {
	server  *Server
	request *http.Request
	refusal *failure
}

// respell takes from the route's input type which values are of those kinds.
func (s *Server) respell(r *http.Request, input reflect.Type) *failure {
	re := respeller{server: s, request: r}
	for _, field := range reflect.VisibleFields(input) {
		inPath, inQuery := field.Tag.Get("path"), field.Tag.Get("query")
		switch {
		case inPath != "":
			r.SetPathValue(inPath, re.value(field, inPath, r.PathValue(inPath)))
		case inQuery != "":
			re.query(field, inQuery)
		case field.Name == "Body":
			re.body(elem(field.Type))
		}
	}
	return re.refusal
}

func (re *respeller) query(field reflect.StructField, name string) {
	query := re.request.URL.Query()
	if text := re.value(field, name, query.Get(name)); text != query.Get(name) {
		query.Set(name, text)
		re.request.URL.RawQuery = query.Encode()
	}
}

func (re *respeller) body(shape reflect.Type) {
	body, _ := io.ReadAll(re.request.Body) // it is in memory by now
	var members map[string]json.RawMessage
	if shape.Kind() == reflect.Struct && json.Unmarshal(body, &members) == nil && re.members(shape, members) {
		body, _ = json.Marshal(members) // they are valid JSON
	}
	re.request.Body, re.request.ContentLength = io.NopCloser(bytes.NewReader(body)), int64(len(body))
}

func (re *respeller) members(shape reflect.Type, members map[string]json.RawMessage) (changed bool) {
	for _, field := range reflect.VisibleFields(shape) {
		name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
		raw, isTime := members[name], elem(field.Type) == reflect.TypeFor[billing.Time]()
		text := string(raw)
		quoted := json.Unmarshal(raw, &text) == nil
		if name == "id" || string(raw) == "null" || !quoted && !isTime { // an ID may be that of a new plan
			continue
		}
		switch spelled := re.value(field, name, text); {
		case isTime && isInteger(spelled) && spelled != string(raw):
			members[name], changed = json.RawMessage(spelled), true
		case spelled != text:
			members[name], _ = json.Marshal(spelled) // a string cannot fail
			changed = true
		}
	}
	return changed
}

func (re *respeller) value(field reflect.StructField, name, text string) string {
	switch kind := elem(field.Type); {
	case text == "":
	case field.Tag.Get("enum") != "":
		if choice, ok := spelling.Match(text, strings.Split(field.Tag.Get("enum"), ",")...); ok {
			return choice
		}
	case kind == reflect.TypeFor[billing.PlanID]():
		return re.plan(name, text)
	case kind == reflect.TypeFor[billing.Time]() && !isInteger(text):
		moment, err := spelling.Time(text)
		if err == nil {
			return strconv.FormatInt(moment.Last().Unix(), 10)
		}
		re.refusal = fail(billing.CodeInvalid, "%s %v", name, err)
	}
	return text
}

func (re *respeller) plan(name, text string) string {
	catalog, err := re.server.catalog(re.request.Context())
	if err != nil {
		re.refusal = re.server.answerError(re.request, err)
		return text
	}
	switch ids := catalog.PlansCalled(text, ""); {
	case len(ids) == 1:
		return string(ids[0])
	case len(ids) > 1:
		re.refusal = fail(billing.CodeInvalid, "%s could mean %d plans; give the exact ID", name, len(ids))
	}
	return text
}

func isInteger(text string) bool {
	n, err := strconv.ParseInt(text, 10, 64)
	return err == nil && strconv.FormatInt(n, 10) == text
}

func elem(t reflect.Type) reflect.Type {
	if t.Kind() == reflect.Pointer {
		return t.Elem()
	}
	return t
}
