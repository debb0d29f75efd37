package settings

import (
	"cmp"
	"errors"
	"fmt"
	"reflect"
	"regexp"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2"
	"github.com/pelletier/go-toml/v2/unstable"
	"golang.org/x/text/unicode/norm"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/cmd/purser/internal/textfile"
)

const (
	maxFileBytes = 256 << 10
	maxFaults    = 20
)

var (
	portalPattern = regexp.MustCompile(`^bpc_\w{1,200}$`)
	hostPattern   = regexp.MustCompile(`(?i)^(\*\.)?[a-z0-9_-]+(\.[a-z0-9_-]+)*$`)
	secretPattern = regexp.MustCompile(`(?i)\b([sr]k_(live|test)_|whsec_|nsec1)\w{6}|walletconnect:\S{16}|\b(postgres(ql)?|nats)://\S+:\S+@`)
	secretKey     = regexp.MustCompile(`secret|token|password|nwc|(api|private)_?key`)
	// The decoder names Go's types, which mean nothing to an operator.
	mismatchPattern = regexp.MustCompile(`^cannot (?:decode TOML|store an?) (.+?) in(?:to)? `)
	// A file copied from the manual may have Markdown's fences around it.
	codeFence     = regexp.MustCompile("(?s)^```\\w*(\n.*\n)```\\s*$")
	amountPattern = regexp.MustCompile(`(?i)\bamount["']?\s*=\s*(["'$€£]|\d+(\.|,\d))`)
)

type document struct {
	File
	DefaultPlans bool        `toml:"default_plans"`
	Plans        []planTable `toml:"plans"`
}

// fileReader collects the faults of one file.
type fileReader struct {
	path string
	// lines holds where each key is, by a lower-case path such as plans[2].monthly.id.
	lines  map[string]int
	faults []string
}

func readFile(path string, base File, defaults []billing.Plan) (File, []billing.Plan, []string) {
	text, err := textfile.ReadAnyCodePage(path)
	if err != nil {
		return base, defaults, []string{"cannot be read: " + err.Error()}
	}
	if len(text) > maxFileBytes {
		return base, defaults, []string{fmt.Sprintf("%s is larger than %d KiB", path, maxFileBytes>>10)}
	}
	r := fileReader{path: path, lines: map[string]int{}}
	doc := document{File: base, DefaultPlans: true}
	var plans []billing.Plan
	if r.decode(norm.NFC.String(codeFence.ReplaceAllString(text, "$1")), &doc) {
		if !doc.DefaultPlans {
			defaults = nil
		}
		doc.check(r.faultOf)
		if doc.Backup.Dir, err = ExpandPath(doc.Backup.Dir); err != nil {
			r.faultOf("backup.dir", err.Error())
		}
		plans = mergePlans(defaults, doc.Plans, r.faultOf)
	}
	if len(r.faults) > 0 {
		return base, defaults, r.faults
	}
	return doc.File, plans, nil
}

// decode reports whether doc is complete enough to be checked.
func (r *fileReader) decode(text string, doc *document) bool {
	for i, line := range strings.Split(text, "\n") {
		if secretPattern.MatchString(line) {
			r.faultAt(i+1, "holds a secret, which belongs in the environment or .env")
		}
	}
	if len(r.faults) > 0 {
		return false
	}
	err := toml.NewDecoder(strings.NewReader(text)).DisallowUnknownFields().Decode(doc)
	if strict, ok := errors.AsType[*toml.StrictMissingError](err); ok {
		for _, unknown := range strict.Errors {
			line, _ := unknown.Position()
			r.faultAt(line, unknownKey(strings.Join(unknown.Key(), ".")))
		}
	} else if err != nil {
		r.syntaxFault(text, err)
		return false
	}
	r.index(text)
	return true
}

func (r *fileReader) syntaxFault(text string, err error) {
	message := strings.TrimPrefix(err.Error(), "toml: ")
	if kind := mismatchPattern.FindStringSubmatch(message); kind != nil {
		if message = "this key takes no " + kind[1]; kind[1] == "string" {
			message += "; write a number, true or false without quotes"
		}
	}
	line := 0
	if located, ok := errors.AsType[*toml.DecodeError](err); ok {
		line, _ = located.Position()
	}
	if lines := strings.Split(text, "\n"); line >= 1 && line <= len(lines) {
		switch text := lines[line-1]; {
		case strings.ContainsAny(text, "“”‘’"):
			message = `has curly quotes, where TOML needs straight ones (")`
		case amountPattern.MatchString(text):
			message = "an amount is a whole number of the currency's smallest unit, without quotes: 4900 cents for $49.00"
		case textfile.Legible(text) != nil:
			message = textfile.Legible(text).Error()
		}
	}
	r.faultAt(line, message)
}

func unknownKey(key string) string {
	name := strings.ToUpper(strings.ReplaceAll(key, ".", "_"))
	switch meant := nearest(key, tomlKeys(reflect.TypeFor[document]())); {
	case secretKey.MatchString(strings.ToLower(key)):
		return fmt.Sprintf("%.80s looks like a secret, which belongs in the environment or .env", key)
	case slices.Contains(Names(), name), slices.Contains(Names(), "PURSER_"+name):
		return fmt.Sprintf("%.80s is a variable or flag, not a key of this file", key)
	case meant != "":
		return fmt.Sprintf("%.80q is not a known key: did you mean %s?", key, meant)
	default:
		return fmt.Sprintf("%.80q is not a known key", key)
	}
}

// index finds each key's line. The decoder ignores letter case, and would let the
// later of two spellings win without a word.
func (r *fileReader) index(text string) {
	var parser unstable.Parser
	parser.Reset([]byte(text))
	table, entries := "", map[string]int{}
	for parser.NextExpression() {
		node := parser.Expression()
		switch node.Kind {
		case unstable.KeyValue:
			r.indexValue(&parser, table, node)
		case unstable.Table, unstable.ArrayTable:
			name, line := keyOf(&parser, node)
			if node.Kind == unstable.ArrayTable {
				entries[name]++
			}
			if array, _, _ := strings.Cut(name, "."); entries[array] > 0 {
				name = fmt.Sprintf("%s[%d]%s", array, entries[array], name[len(array):])
			}
			table, r.lines[name] = name+".", line
		default:
		}
	}
}

func (r *fileReader) indexValue(parser *unstable.Parser, table string, node *unstable.Node) {
	name, line := keyOf(parser, node)
	key := table + name
	if earlier, repeated := r.lines[key]; repeated {
		r.faultAt(line, fmt.Sprintf("%.80s is already set on line %d", key, earlier))
	}
	r.lines[key] = line
	if err := cmp.Or(textfile.Legible(name), legible(node.Value())); err != nil {
		r.faultAt(line, err.Error())
		return
	}
	if node.Value().Kind == unstable.InlineTable {
		for members := node.Value().Children(); members.Next(); {
			r.indexValue(parser, key+".", members.Node())
		}
	}
}

// legible checks every string in a value. Comments may be in any code page.
func legible(node *unstable.Node) error {
	err := textfile.Legible(string(node.Data))
	for children := node.Children(); err == nil && children.Next(); {
		err = legible(children.Node())
	}
	return err
}

func keyOf(parser *unstable.Parser, node *unstable.Node) (key string, line int) {
	var parts []string
	for keys := node.Key(); keys.Next(); {
		if parts = append(parts, strings.ToLower(string(keys.Node().Data))); line == 0 {
			line = parser.Shape(keys.Node().Raw).Start.Line
		}
	}
	return strings.Join(parts, "."), line
}

func (r *fileReader) faultOf(key, rule string) { r.faultAt(r.lines[key], key+" "+rule) }

func (r *fileReader) faultAt(line int, message string) {
	switch {
	case len(r.faults) == maxFaults:
	case line == 0:
		r.faults = append(r.faults, fmt.Sprintf("%s: %s", r.path, message))
	default:
		r.faults = append(r.faults, fmt.Sprintf("%s, line %d: %s", r.path, line, message))
	}
}
