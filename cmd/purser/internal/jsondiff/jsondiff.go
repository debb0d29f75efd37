// Package jsondiff finds where two JSON documents differ.
package jsondiff

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// Change is a place such as relays[0].plan, with each document's JSON there, or "" if it has none.
type Change struct{ Path, A, B string }

// Compare lists the innermost differences, by path. Text that is not JSON is compared whole.
func Compare(a, b string) []Change { return compare("", []byte(a), []byte(b)) }

func compare(path string, a, b json.RawMessage) (changes []Change) {
	if bytes.Equal(a, b) {
		return nil
	}
	if inA, inB, ok := both[map[string]json.RawMessage]('{', a, b); ok {
		keys := slices.AppendSeq(slices.Collect(maps.Keys(inA)), maps.Keys(inB))
		slices.Sort(keys)
		for _, key := range slices.Compact(keys) {
			changes = append(changes, compare(strings.TrimPrefix(path+"."+key, "."), inA[key], inB[key])...)
		}
		return changes
	}
	if inA, inB, ok := both[[]json.RawMessage]('[', a, b); ok {
		for i := range max(len(inA), len(inB)) {
			changes = append(changes, compare(fmt.Sprintf("%s[%d]", path, i), at(inA, i), at(inB, i))...)
		}
		return changes
	}
	return []Change{{cmp.Or(path, "value"), string(a), string(b)}}
}

func both[T any](opener byte, a, b []byte) (inA, inB T, ok bool) {
	ok = len(a) > 0 && len(b) > 0 && a[0] == opener && b[0] == opener && json.Unmarshal(a, &inA) == nil && json.Unmarshal(b, &inB) == nil
	return inA, inB, ok
}

func at(list []json.RawMessage, i int) json.RawMessage {
	if i >= len(list) {
		return nil
	}
	return list[i]
}
