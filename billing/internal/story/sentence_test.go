package story

import (
	"encoding/json"
	"fmt"
	"os"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
	"unicode"

	"github.com/purser-billing/purser/billing"
)

// allWrites reads the writes' names where they are declared, so that a new one cannot be forgotten here.
func allWrites(t *testing.T) (writes []billing.Write) {
	source, err := os.ReadFile("../../codec.go")
	if err != nil {
		t.Fatal(err)
	}
	for _, match := range regexp.MustCompile(`"([a-z_.0-9]+)": `).FindAllSubmatch(source, -1) {
		if intent, ok := billing.Decode("write.intended", fmt.Appendf(nil, `{"write": %q, "args": {}}`, match[1])).(billing.Intent); ok {
			writes = append(writes, intent.Write)
		}
	}
	if len(writes) < 16 {
		t.Fatalf("found only %d writes", len(writes))
	}
	return writes
}

// scenes gives, for every event type and every write with each outcome, the events that show it.
func scenes(t *testing.T) map[string][]billing.Body {
	all := map[string][]billing.Body{}
	for _, name := range slices.DeleteFunc(billing.EventTypes(), func(name string) bool { return name == "write.intended" }) {
		all[name] = []billing.Body{billing.Decode(name, []byte("{}"))}
	}
	for _, write := range allWrites(t) {
		done := billing.WriteDone{Subscription: new(billing.Subscription), Invoice: new(billing.Invoice)}
		for _, outcome := range []billing.Body{done, billing.WriteRefused{}, billing.WriteAbandoned{}} {
			all[fmt.Sprintf("%s %T", billing.WriteName(write), outcome)] = []billing.Body{billing.Intent{Write: write}, outcome}
		}
	}
	return all
}

func tell(t *testing.T, name string, bodies []billing.Body) (Story, []Entry) {
	b := newBook(t)
	b.add(alice, 0, billing.Register{})
	aboutPlans := strings.HasPrefix(name, "plan.") || name == "settings.configure" || name == "prices.read"
	for _, body := range bodies {
		if aboutPlans {
			b.history[""] = slices.Compact(append(b.history[""], b.add("", 0, body))) // even if it was rejected
		} else {
			b.add(alice, 0, body)
		}
	}
	story := b.read(Until{})
	return story, story.Entries[1:]
}

func TestEveryEventAndWriteHasASentence(t *testing.T) {
	for name, bodies := range scenes(t) {
		_, entries := tell(t, name, bodies)
		if len(entries) != len(bodies) {
			t.Errorf("%s: %d entries for %d events", name, len(entries), len(bodies))
		}
		for _, e := range entries {
			unworded := strings.HasPrefix(e.Text, "It was rejected") || strings.Contains(e.Text, "to  ") || strings.Contains(e.Text, "%!")
			if unworded || len(e.Text) < 10 || !strings.HasSuffix(e.Text, ".") || e.Kind == "" || e.Author == "" {
				t.Errorf("%s: %+v", name, e)
			}
		}
	}
}

// secretFields may never show, in whole or in part.
var secretFields = []string{"SealedURL", "Wrap", "Bolt11", "Ref", "Wallet", "Key", "SuccessURL", "CancelURL", "ReturnURL", "Body"}

const hostile = "x\x1b[2J\x07\u009b\r\n\u202e https://example.com/SECRET nostr+walletconnect:SECRET"

// poison sets every string that a value can hold.
func poison(v reflect.Value, field string) {
	switch v.Kind() {
	case reflect.String:
		v.SetString(either(slices.Contains(secretFields, field), "SECRET", hostile))
	case reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		poison(v.Elem(), field)
	case reflect.Slice:
		v.Set(reflect.MakeSlice(v.Type(), 1, 1))
		poison(v.Index(0), field)
	case reflect.Interface:
		concrete := reflect.New(v.Elem().Type()).Elem()
		poison(concrete, field)
		v.Set(concrete)
	case reflect.Struct:
		for i := range v.NumField() {
			if v.Field(i).CanSet() {
				poison(v.Field(i), v.Type().Field(i).Name)
			}
		}
	default:
	}
}

func TestNoSecretURLOrEscapeShows(t *testing.T) {
	shown := 0
	for name, bodies := range scenes(t) {
		for i := range bodies {
			if intent, ok := bodies[i].(billing.Intent); ok {
				poison(reflect.ValueOf(&intent.Write).Elem(), "")
				bodies[i] = billing.Intent{Key: "SECRET", Write: intent.Write}
			} else {
				poison(reflect.ValueOf(&bodies[i]).Elem(), "")
			}
		}
		story, entries := tell(t, name, bodies)
		var texts []string
		for _, e := range entries {
			texts = append(texts, e.Text, e.Detail, e.Author, e.Type)
		}
		for _, fact := range story.Summary() {
			texts = append(texts, fact.Value)
		}
		for _, text := range texts {
			obeyed := strings.ContainsFunc(text, func(r rune) bool { return unicode.IsControl(r) || r == '\u202e' })
			if obeyed || strings.Contains(text, "SECRET") {
				quoted, _ := json.Marshal(text)
				t.Errorf("%s: %s", name, quoted)
			}
			shown += strings.Count(text, "[2J")
		}
	}
	if shown < 50 {
		t.Errorf("the hostile text reached only %d places, so this proves little", shown)
	}
}

func TestPlainKeepsOrdinaryText(t *testing.T) {
	for text, want := range map[string]string{
		"Zoë's 👩‍💻 relay":                    "Zoë's 👩‍💻 relay",
		"see https://stripe.com/docs/x.":     "see [URL].",
		"(dial wss://r.example/?token=a) no": "(dial [URL]) no",
		"two\nlines\tand a tab":              "two lines and a tab",
	} {
		if got := Plain(text); got != want {
			t.Errorf("Plain(%q) = %q, want %q", text, got, want)
		}
	}
}
