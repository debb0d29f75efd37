package cli

import (
	"cmp"
	"context"

	"github.com/purser-billing/purser/cmd/purser/internal/doctor"
	"github.com/purser-billing/purser/cmd/purser/internal/setup"
)

type initVerb struct {
	DryRun    bool   `help:"Say what would be done, and change nothing."`
	Live      bool   `help:"Move from Stripe's test mode to live mode: ask for the live key."`
	BackupDir string `placeholder:"DIR" help:"Where the server keeps its backups, or off (default: beside the data folder)."`
	output
}

func (initVerb) Help() string {
	return `It needs STRIPE_SECRET_KEY, PURSER_PUBLIC_URL and NWC_URL, and asks for those that it is not given. Every setting that it is given goes into the env file. It is safe to repeat.`
}

func (v initVerb) Run(ctx context.Context, s *session) error {
	var result struct {
		DryRun bool `json:"dry_run"`
		setup.Report
		Findings []doctor.Finding `json:"findings"`
	}
	var err error
	result.DryRun = v.DryRun
	result.Report, err = setup.Run(ctx, setup.Request{
		EnvFile: cmp.Or(s.envFile, s.Dotenv, ".env"), Given: s.flags.Or(s.Environment),
		BackupDir: v.BackupDir, Live: v.Live, DryRun: v.DryRun, Ask: s.asker(),
	})
	if !v.JSON && (err == nil || len(result.Changes) > 0) {
		v.printChanges(s, result.Changes)
	}
	if err != nil {
		return err
	}
	if !v.DryRun {
		s.flags = result.Values
		if result.Findings, err = (doctorVerb{}).examine(ctx, s); err != nil {
			return err
		}
	}
	return cmp.Or(v.print(s, result, func() {
		if !v.DryRun {
			s.printf("\n")
			s.printFindings(result.Findings)
		}
		s.printf("\nLeft to do by hand:\n")
		for i, step := range result.ByHand {
			s.printf("%3d. %s\n", i+1, step)
		}
	}), verdict(result.Findings))
}

func (v initVerb) printChanges(s *session, changes []string) {
	label := "done"
	if v.DryRun {
		label = "would"
		defer s.printf("This was a dry run, and nothing was changed.\n")
	}
	if len(changes) == 0 {
		s.printf("Everything is set up already, so there is nothing to change.\n")
	}
	for _, change := range changes {
		s.printf("%-8s %s\n", label, escaped(change))
	}
}
