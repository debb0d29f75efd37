package api_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

// answer is a response, with checks that end the test.
type answer struct {
	t       *testing.T
	request string
	status  int
	header  http.Header
	body    []byte
}

func (a answer) ok() answer {
	a.t.Helper()
	if a.status != http.StatusOK {
		a.t.Fatalf("%s: got %d %s", a.request, a.status, a.body)
	}
	return a
}

// is checks that the answer is a success whose data has at least what is given.
func (a answer) is(data string, args ...any) answer {
	a.t.Helper()
	wantJSON(a.t, a.request, a.ok().body, `{"code": "ok", "data": `+fmt.Sprintf(data, args...)+`}`)
	return a
}

func (a answer) fails(status int, code string, naming ...string) {
	a.t.Helper()
	var failure struct{ Error, Code string }
	matches := json.Unmarshal(a.body, &failure) == nil && a.status == status && failure.Code == code && failure.Error != ""
	for _, text := range naming {
		matches = matches && strings.Contains(failure.Error, text)
	}
	if !matches {
		a.t.Fatalf("%s: got %d %s, want %d %s naming %q", a.request, a.status, a.body, status, code, naming)
	}
}

// text gives a value of the data by a path such as items.0.price.
func (a answer) text(path string) string {
	a.t.Helper()
	value := decode(a.t, a.ok().body)
	for step := range strings.SplitSeq("data."+path, ".") {
		object, _ := value.(map[string]any)
		list, _ := value.([]any)
		value = object[step]
		if i, err := strconv.Atoi(step); err == nil && i < len(list) {
			value = list[i]
		}
	}
	if value == nil {
		a.t.Fatalf("%s: no %s in %s", a.request, path, a.body)
	}
	return fmt.Sprint(value)
}

func (a answer) number(path string) int64 {
	a.t.Helper()
	n, err := strconv.ParseInt(a.text(path), 10, 64)
	if err != nil {
		a.t.Fatal(err)
	}
	return n
}

func equal[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Fatalf("%s (-want +got):\n%s", what, diff)
	}
}

func decode(t *testing.T, data []byte) (value any) {
	t.Helper()
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.UseNumber()
	if err := decoder.Decode(&value); err != nil {
		t.Fatalf("%v in %s", err, data)
	}
	return value
}

// wantJSON checks that got has the members of want, and lists of the same length.
// The string "*" stands for anything but null.
func wantJSON(t *testing.T, what string, got []byte, want string) {
	t.Helper()
	if !contains(decode(t, got), decode(t, []byte(want))) {
		t.Fatalf("%s:\n got %s\nwant %s", what, got, want)
	}
}

func contains(got, want any) bool {
	switch want := want.(type) {
	case map[string]any:
		object, ok := got.(map[string]any)
		for name, value := range want {
			member, present := object[name]
			ok = ok && present && contains(member, value)
		}
		return ok && (len(want) > 0 || len(object) == 0)
	case []any:
		list, ok := got.([]any)
		return ok && slices.EqualFunc(list, want, contains)
	}
	return got == want || want == "*" && got != nil
}
