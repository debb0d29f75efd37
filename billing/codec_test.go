package billing

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"testing"
)

// filled returns a value of the type with every exported field set, at any depth.
func filled[T any](kind reflect.Type) T {
	value := reflect.New(kind).Elem()
	fill(value, new(int64))
	result, _ := reflect.TypeAssert[T](value)
	return result
}

func fill(v reflect.Value, counter *int64) {
	*counter++
	switch v.Kind() {
	case reflect.Bool:
		v.SetBool(true)
	case reflect.Int, reflect.Int64:
		v.SetInt(1<<53 + *counter) // beyond what a float holds
	case reflect.Uint64:
		v.SetUint(1<<63 + uint64(*counter))
	case reflect.String:
		v.SetString(fmt.Sprint("é<\"\x00\n", *counter))
	case reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		fill(v.Elem(), counter)
	case reflect.Slice:
		v.Set(reflect.MakeSlice(v.Type(), 1, 1))
		fill(v.Index(0), counter)
	case reflect.Map:
		key, element := reflect.New(v.Type().Key()).Elem(), reflect.New(v.Type().Elem()).Elem()
		fill(key, counter)
		fill(element, counter)
		v.Set(reflect.MakeMap(v.Type()))
		v.SetMapIndex(key, element)
	case reflect.Struct:
		for i := range v.NumField() {
			if v.Field(i).CanSet() {
				fill(v.Field(i), counter)
			}
		}
	case reflect.Interface:
		v.Set(reflect.ValueOf(MarkPaid{Invoice: "in_1"}))
	default:
		panic(fmt.Sprint("the log has no use for ", v.Type()))
	}
}

func TestEveryEventAndWriteSurvivesStorage(t *testing.T) {
	var samples []Body
	for _, name := range EventTypes() {
		samples = append(samples, filled[Body](bodies.types[name]))
	}
	for _, kind := range writes.types {
		samples = append(samples, Intent{Key: "key", Request: "request", Write: filled[Write](kind)})
	}
	// An explicit zero differs from a field that was left out.
	samples = append(samples, SetPlan{Plan: new(PlanID(""))}, Intent{Write: UpdateSubscription{Paused: new(false), Coupon: new("")}})
	for _, sample := range samples {
		name, data, err := Encode(sample)
		same(t, "error", err, nil)
		same(t, name, Decode(name, data), sample)
	}
}

func TestEveryFieldOfTheStateSurvivesStorage(t *testing.T) {
	state := filled[State](reflect.TypeFor[State]())
	same(t, "state", state.Clone(), state)
}

func TestEveryEventAndWriteInTheSourceHasAStoredName(t *testing.T) {
	stored := map[string]bool{"Webhook": true, "Unreadable": true} // made from the envelope, and from a failure
	for _, types := range []map[string]reflect.Type{bodies.types, writes.types} {
		for _, kind := range types {
			stored[kind.Name()] = true
		}
	}
	declared := map[string]bool{}
	method := regexp.MustCompile(`(?m)^func \((?:\w+ )?(\w+)\) (?:apply|done)\(`)
	files, err := filepath.Glob("*.go")
	same(t, "error", err, nil)
	for _, file := range files {
		source, err := os.ReadFile(file)
		same(t, "error", err, nil)
		for _, match := range method.FindAllSubmatch(source, -1) {
			declared[string(match[1])] = true
		}
	}
	same(t, "types", slices.Sorted(maps.Keys(declared)), slices.Sorted(maps.Keys(stored)))
}
