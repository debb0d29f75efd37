package compat_test

import (
	"crypto/sha256"
	"fmt"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/cmd/purser/internal/settings"
)

// onlyGrows fails if a line of any release's listing is missing from the present one.
func onlyGrows(t *testing.T, name string, present []string) {
	t.Helper()
	slices.Sort(present)
	present = slices.Compact(present)
	for _, path := range baselines(t, name, func(path string) { write(t, path, strings.Join(present, "\n")+"\n") }) {
		for _, line := range missing(strings.Split(strings.TrimSpace(read(t, path)), "\n"), present) {
			t.Errorf("%s has what is now gone or changed: %s", path, line)
		}
	}
}

func missing(promised, present []string) []string {
	return slices.DeleteFunc(slices.Clone(promised), func(line string) bool { return slices.Contains(present, line) })
}

func TestReleasedMigrationsNeverChange(t *testing.T) {
	var lines []string
	for _, path := range pursertest.Must(filepath.Glob(root + "store/migrations/*.sql"))(t) {
		lines = append(lines, fmt.Sprintf("%s %x", filepath.Base(path), sha256.Sum256([]byte(read(t, path)))))
	}
	onlyGrows(t, "migrations.txt", lines)
}

func TestCommandsAndSettingsOnlyGrow(t *testing.T) {
	lines := slices.Concat(commandLines(t), keys("toml ", reflect.TypeFor[settings.File]()))
	for field := range reflect.TypeFor[settings.Values]().Fields() {
		lines = append(lines, "variable "+field.Tag.Get("var"))
	}
	onlyGrows(t, "commands.txt", lines)
}

var (
	verbLine = regexp.MustCompile(`(?m)^  ([a-z]+(?: [a-z]+)?)  `)
	flagLine = regexp.MustCompile(`(?m)^  (?:-\w, |    )?(--[a-z-]+)(=?)`)
)

// commandLines lists each verb's usage and flags, from the help that users see.
func commandLines(t *testing.T) (lines []string) {
	t.Helper()
	help := func(verb string) string {
		return pursertest.Spawn(t, nil, append(strings.Fields(verb), "--help")...).Wait().Want(0).Stdout
	}
	flags := func(help string) (found []string) {
		for _, match := range flagLine.FindAllStringSubmatch(help, -1) {
			found = append(found, match[1]+match[2])
		}
		return found
	}
	overview := help("")
	for _, flag := range flags(overview) {
		lines = append(lines, "purser "+flag)
	}
	for _, match := range verbLine.FindAllStringSubmatch(overview, -1) {
		text := help(match[1])
		usage, _, _ := strings.Cut(strings.TrimPrefix(text, "Usage: "), "\n")
		lines = append(lines, strings.TrimSuffix(usage, " [flags]"))
		for _, flag := range missing(flags(text), flags(overview)) {
			lines = append(lines, "purser "+match[1]+" "+flag)
		}
	}
	return lines
}

// keys lists the TOML keys of a table, with their types.
func keys(prefix string, table reflect.Type) (lines []string) {
	for field := range table.Fields() {
		name, kind := prefix+field.Tag.Get("toml"), field.Type
		switch {
		case kind == reflect.TypeFor[settings.Duration]():
			lines = append(lines, name+" duration")
		case kind.Kind() == reflect.Struct:
			lines = append(lines, keys(name+".", kind)...)
		case kind.Kind() == reflect.Slice && kind.Elem().Kind() == reflect.Struct:
			lines = append(lines, keys(name+"[].", kind.Elem())...)
		default:
			lines = append(lines, name+" "+kind.Kind().String())
		}
	}
	return lines
}

// The stored file has every key that a plan can have.
func TestStoredSettingsFileStillLoads(t *testing.T) {
	for _, path := range baselines(t, "purser.toml", func(path string) { write(t, path, settingsFile) }) {
		loaded, err := settings.Load(settings.Values{Config: path}, settings.Policy, settings.Kept{})
		if err != nil || len(loaded.Plans) != 4 {
			t.Errorf("%s gives %d plans: %v", path, len(loaded.Plans), err)
		}
	}
}
