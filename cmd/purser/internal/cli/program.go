// Package cli is the purser command: a file for each verb.
package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"

	"github.com/alecthomas/kong"

	"github.com/purser-billing/purser/cmd/purser/internal/settings"
)

// Exit codes.
const (
	exitOK     = 0
	exitFailed = 1
	exitUsage  = 2
)

// errReported ends a verb with exit code 1 after it has printed its findings.
var errReported = errors.New("already reported")

// grammar lists the verbs. Each has a method Run(context.Context, *session) error.
type grammar struct {
	Demo    demoVerb    `cmd:"" group:"Running" help:"Run against simulators, and play a short story."`
	Serve   serveVerb   `cmd:"" group:"Running" help:"Run ingress, worker and API in one process."`
	Ingress ingressVerb `cmd:"" group:"Running" help:"Only store webhooks and relay activity."`
	Worker  workerVerb  `cmd:"" group:"Running" help:"Only follow the log and bill."`
	API     apiVerb     `cmd:"" group:"Running" help:"Only serve the API and the pages."`

	Status    statusVerb    `cmd:"" group:"Operating" help:"Show the log's position, the lag and the work due."`
	Explain   explainVerb   `cmd:"" group:"Operating" help:"Tell a tenant's history in plain words, with causes."`
	Attention attentionVerb `cmd:"" group:"Operating" help:"List what needs a person; retry or resolve an item."`
	Drift     driftVerb     `cmd:"" group:"Operating" help:"Compare every tenant with Stripe. Exit 1 if they differ."`
	Export    exportVerb    `cmd:"" group:"Operating" help:"Print payments, refunds, disputes and credits as CSV, for the books."`
	Suspend   suspendVerb   `cmd:"" group:"Operating" help:"Suspend a tenant's paid relays until you unsuspend it."`
	Unsuspend unsuspendVerb `cmd:"" group:"Operating" help:"Lift every suspension of a tenant. What is unpaid gets 7 days' grace."`
	Grace     graceVerb     `cmd:"" group:"Operating" help:"Give a tenant more time to pay."`

	Verify  verifyVerb  `cmd:"" group:"Recovering" help:"Rebuild the state aside and compare it with the live one."`
	Replay  replayVerb  `cmd:"" group:"Recovering" help:"Rebuild Postgres from the log."`
	Backup  backupVerb  `cmd:"" group:"Recovering" help:"Write the log and the sealed secrets to a file."`
	Restore restoreVerb `cmd:"" group:"Recovering" help:"Fill an empty log from a backup, and rebuild Postgres."`
	Mend    mendVerb    `cmd:"" group:"Recovering" help:"Get past a damaged record in the log."`

	Init    initVerb    `cmd:"" group:"Setting up" help:"Make what Purser needs at Stripe, generate its keys, and write the env file."`
	Keygen  keygenVerb  `cmd:"" group:"Setting up" help:"Print new secrets, as lines for .env."`
	Doctor  doctorVerb  `cmd:"" group:"Setting up" help:"Check keys, webhook, prices, wallet, stream and database. Exit 1 on a failure."`
	Import  importVerb  `cmd:"" group:"Setting up" help:"Adopt customers, subscriptions, relays and wallets from a running service."`
	Migrate migrateVerb `cmd:"" group:"Setting up" help:"Bring the database's schema up to date."`
	Rekey   rekeyVerb   `cmd:"" group:"Setting up" help:"Rotate PURSER_SECRET."`
	Version versionVerb `cmd:"" group:"Setting up" help:"Print the version."`

	EnvFile         string `group:"Settings" placeholder:"FILE" help:"File of variables to read in place of .env."`
	settings.Values `embed:""`
}

// Program is one run of purser, with all that it takes from the process.
type Program struct {
	Version string
	// Path is the executable, for commands that the user is told to run.
	Path string
	// Environment holds the variables, and Dotenv is the path of the .env file, if any is to be read.
	Environment    map[string]string
	Dotenv         string
	Stdout, Stderr io.Writer
	// Stdin is used for questions, if it is a terminal. It may be nil.
	Stdin *os.File
}

// Run carries out a command line and returns the exit code. A server runs until ctx ends.
func (p Program) Run(ctx context.Context, args ...string) int {
	var line grammar
	helped := false
	parser := kong.Must(&line,
		kong.Name("purser"),
		kong.Description("Billing for hosts of Nostr relays, by Lightning wallet or card. To try it, run: purser demo"),
		kong.Writers(p.Stdout, p.Stderr),
		kong.Help(printHelp),
		kong.ConfigureHelp(kong.HelpOptions{Compact: true}),
		kong.Exit(func(int) { helped = true }),
	)
	if len(args) == 0 || args[0] == "help" {
		args = append(args[min(1, len(args)):len(args):len(args)], "--help")
	} else if args[0] == "--version" {
		args = []string{"version"}
	}
	parsed, err := parser.Parse(args)
	if helped {
		return exitOK
	}
	if err == nil {
		err = expandPaths(parsed)
	}
	if err != nil {
		fmt.Fprintf(p.Stderr, "purser: %s\nRun purser --help for the commands and flags.\n", secretArgument.ReplaceAllString(err.Error(), "[hidden]"))
		return exitUsage
	}

	s := &session{Program: p, flags: line.Values, envFile: line.EnvFile}
	parsed.BindTo(ctx, (*context.Context)(nil))
	return p.report(ctx, errors.Join(parsed.Run(s), s.close()))
}

// secretArgument matches what the parser should not repeat when it finds it out of place.
var secretArgument = regexp.MustCompile(`\b([sr]k_|whsec_|nsec1)\S+|\S+://\S+|\w{24,}`)

func (p Program) report(ctx context.Context, err error) int {
	switch {
	case err == nil:
		return exitOK
	case errors.Is(err, errReported):
	case ctx.Err() != nil && errors.Is(err, context.Canceled):
		fmt.Fprintln(p.Stderr, "purser: interrupted")
	default:
		fmt.Fprintln(p.Stderr, "purser:", err)
	}
	return exitFailed
}

// printHelp names each setting's variable beside its flag.
func printHelp(options kong.HelpOptions, ctx *kong.Context) error {
	for _, flag := range ctx.Model.Flags {
		if variable := flag.Tag.Get("var"); variable != "" {
			flag.Help = variable + ": " + flag.Help
		}
	}
	return kong.DefaultHelpPrinter(options, ctx)
}
