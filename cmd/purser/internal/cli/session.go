package cli

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"slices"

	"github.com/purser-billing/purser/cmd/purser/internal/app"
	"github.com/purser-billing/purser/cmd/purser/internal/datadir"
	"github.com/purser-billing/purser/cmd/purser/internal/demo"
	"github.com/purser-billing/purser/cmd/purser/internal/settings"
)

// session is what a verb works with. Results go to Stdout, and all else to Stderr.
type session struct {
	Program
	flags settings.Values
	// envFile is the value of --env-file.
	envFile string
	// running holds the env file of the instance that [session.open] found, or is nil.
	running map[string]string
	app     *app.App
	// misspelt is told of each variable that seems meant as a setting. The default is Stderr.
	misspelt func(warning string)
}

// values lays the flags over the environment, and that over the env file.
func (s *session) values() (settings.Values, error) {
	values := s.flags.Or(s.Environment)
	// Unlike .env, a file that was asked for must be there.
	if _, err := os.Stat(s.envFile); err != nil && s.envFile != "" {
		return values, fmt.Errorf("--env-file: %w", err)
	}
	var dotenv map[string]string
	if path := cmp.Or(s.envFile, s.Dotenv); path != "" {
		var err error
		if dotenv, err = settings.ReadDotenv(path); err != nil {
			return values, err
		}
	}
	values = values.Or(dotenv)
	s.warn(slices.Concat(values.Misspelt(s.Environment), values.Misspelt(dotenv)))
	return values.ExpandPaths()
}

// warn passes on warnings about the settings, the first time that they are read.
func (s *session) warn(warnings []string) {
	for _, warning := range warnings {
		if s.misspelt != nil {
			s.misspelt(warning)
		} else {
			fmt.Fprintln(s.Stderr, "purser:", warning)
		}
	}
	s.misspelt = func(string) {}
}

// open returns the app for a verb that is not a server. It uses the instance that runs in
// the data folder if there is one, and otherwise starts embedded parts as they are
// asked for. The app is closed when the verb returns.
//
// With an error of type [settings.Problems] it still returns an app, on the settings that are sound.
func (s *session) open(ctx context.Context, need settings.Need) (*app.App, error) {
	a, err := s.openAnywhere(ctx, need)
	if err == nil && need&settings.NATS != 0 && a.Settings.NATSURL == "" && !a.Dir().HasLog() {
		return nil, fmt.Errorf("there is no log in %s: name the data folder with --data-dir, or set NATS_URL", a.Dir())
	}
	return a, err
}

// openAnywhere is [session.open] for a verb that may be the first to use a data folder.
func (s *session) openAnywhere(ctx context.Context, need settings.Need) (*app.App, error) {
	values, err := s.values()
	if err != nil {
		return nil, err
	}
	dir := datadir.Dir(cmp.Or(values.DataDir, settings.DefaultDataDir))
	if s.running, err = dir.Running(); err != nil {
		return nil, fmt.Errorf("find the running instance: %w", err)
	}
	if s.inDemo() {
		// As in the demo itself, the environment must not lead to a real service.
		values = s.flags.Or(s.running).Or(values.WithoutServices().Variables())
	}
	values = values.Or(s.running)
	values.LogLevel = cmp.Or(values.LogLevel, "warn")

	// Whether a secret is missing shows when it is used, which not every run does.
	loaded, problems := settings.Load(values, need, settings.Kept{Secret: true, AdminToken: true})
	a := s.newApp(loaded)
	if s.inDemo() {
		a.Settings.File.Stripe.RateLimit = 0
		if a.Now, err = demo.Clock(ctx, s.running); err != nil {
			return nil, err
		}
	}
	return a, problems
}

func (s *session) inDemo() bool { return s.running[datadir.DemoVariable] != "" }

func (s *session) newApp(loaded settings.Settings) *app.App {
	s.app = app.New(loaded, app.NewLogger(loaded, s.Stderr))
	return s.app
}

func (s *session) close() error {
	if s.app == nil {
		return nil
	}
	return errors.Join(s.app.Close(), s.app.Dir().HandBack())
}

func (s *session) printf(format string, args ...any) { fmt.Fprintf(s.Stdout, format, args...) }

// output is embedded in each verb that reports.
type output struct {
	JSON bool `help:"Print the result as JSON."`
}

// print writes result as JSON if that was asked for, and otherwise calls text.
func (o output) print(s *session, result any, text func()) error {
	if !o.JSON {
		text()
		return nil
	}
	encoder := json.NewEncoder(s.Stdout)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	return encoder.Encode(result)
}

// count writes a number with its noun, as in "1 event" and "2 events".
func count[N int | int64 | uint64](n N, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
