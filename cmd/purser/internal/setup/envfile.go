package setup

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/purser-billing/purser/cmd/purser/internal/doctor"
	"github.com/purser-billing/purser/cmd/purser/internal/settings"
	"github.com/purser-billing/purser/cmd/purser/internal/textfile"
)

const newEnvFile = "# Purser's settings: see docs/settings.md. Keep this file private, and a copy of it elsewhere.\n"

func (r *run) readEnvFile(context.Context) error {
	variables, err := settings.ReadDotenv(r.EnvFile)
	if err != nil {
		return err
	}
	r.stored = settings.Values{}.Or(variables)
	if r.Values, err = r.Given.ExpandPaths(); err != nil {
		return err
	}
	// The service will run in another folder.
	for _, path := range []*string{&r.Values.DataDir, &r.Values.Config, &r.Values.NATSCreds} {
		if *path != "" {
			if *path, err = filepath.Abs(*path); err != nil {
				return err
			}
		}
	}
	for name, value := range r.Values.Variables() {
		if strings.ContainsFunc(value, unicode.IsControl) {
			return fmt.Errorf("%s has a line break or another control character, which an env file cannot hold", name)
		}
	}
	usable := r.stored
	if r.Live && doctor.IsTestKey(usable.StripeSecretKey) {
		usable.StripeSecretKey = ""
	}
	r.Values, err = r.Values.Or(usable.Variables()).ExpandPaths()
	return err
}

// writeEnvFile rewrites only the lines of values that have changed.
func (r *run) writeEnvFile(context.Context) error {
	before, after, given := r.stored.Variables(), r.Values.Variables(), r.Given.Variables()
	changed := slices.DeleteFunc(settings.Names(), func(name string) bool { return before[name] == after[name] })
	if len(changed) == 0 {
		return nil
	}
	text, err := textfile.Read(r.EnvFile)
	if errors.Is(err, fs.ErrNotExist) || err == nil && text == "" {
		text = newEnvFile
	} else if err != nil {
		return err
	}
	for _, name := range changed {
		text = withVariable(text, name, after[name])
		if strings.HasPrefix(name, "STRIPE_") && given[name] != "" && given[name] != after[name] {
			r.byHand("Unset %s where you gave it. It is out of date, and would win over the file's.", name)
		}
	}
	return r.change(fmt.Sprintf("write %s to %s", strings.Join(changed, ", "), r.EnvFile), func() error {
		return replaceFile(r.EnvFile, text, 0o600)
	})
}

// withVariable puts an assignment in place of those that text has for the variable, or else at its end.
func withVariable(text, name, value string) string {
	assigns := func(line string) bool {
		variables, _ := textfile.ParseEnv(line)
		_, found := variables[name]
		return found
	}
	lines := strings.Split(strings.TrimRight(text, "\n"), "\n")
	at := slices.IndexFunc(lines, assigns)
	if at < 0 {
		at = len(lines)
	}
	return strings.Join(slices.Insert(slices.DeleteFunc(lines, assigns), at, name+"="+quoted(value)), "\n") + "\n"
}

var plainValue = regexp.MustCompile(`^[\w.,:/@%+=-]*$`)

// quoted writes a value so that Purser, systemd, Compose and sh all read the same. Only a
// value with both an apostrophe and a dollar sign is expanded by the last two.
func quoted(value string) string {
	switch {
	case plainValue.MatchString(value):
		return value
	case !strings.Contains(value, "'"):
		return "'" + value + "'"
	default:
		return `"` + strings.NewReplacer(`\`, `\\`, `"`, `\"`).Replace(value) + `"`
	}
}
