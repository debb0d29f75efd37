package jsondiff

import (
	"testing"

	"github.com/google/go-cmp/cmp"
)

func TestCompare(t *testing.T) {
	for _, c := range []struct {
		a, b string
		want []Change
	}{
		{`{"a":1,"b":[1]}`, `{"b": [1], "a": 1}`, nil},
		{`{"a":{"b":[1,{"c":"x"}]}}`, `{"a":{"b":[1,{"c":"y"},3]}}`, []Change{{"a.b[1].c", `"x"`, `"y"`}, {"a.b[2]", "", "3"}}},
		{`{"a":null,"n":9007199254740993}`, `{"n":9007199254740992}`, []Change{{"a", "null", ""}, {"n", "9007199254740993", "9007199254740992"}}},
		{`{"a":[]}`, `{"a":{}}`, []Change{{"a", "[]", "{}"}}},
		{`{broken`, `{}`, []Change{{"value", "{broken", "{}"}}},
	} {
		if diff := cmp.Diff(c.want, Compare(c.a, c.b)); diff != "" {
			t.Errorf("%s and %s:\n%s", c.a, c.b, diff)
		}
	}
}
