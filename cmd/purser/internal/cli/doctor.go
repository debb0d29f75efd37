package cli

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/purser-billing/purser/cmd/purser/internal/datadir"
	"github.com/purser-billing/purser/cmd/purser/internal/doctor"
	"github.com/purser-billing/purser/cmd/purser/internal/settings"
)

type doctorVerb struct {
	Probe bool `help:"Also try, on throwaway customers, what only Stripe itself can tell. Needs a test key."`
	output
}

func (v doctorVerb) Run(ctx context.Context, s *session) error {
	findings, err := v.examine(ctx, s)
	if err != nil {
		return err
	}
	return cmp.Or(v.print(s, findings, func() { s.printFindings(findings) }), verdict(findings))
}

func (v doctorVerb) examine(ctx context.Context, s *session) ([]doctor.Finding, error) {
	var findings []doctor.Finding
	s.misspelt = func(warning string) {
		findings = append(findings, doctor.Finding{Check: "settings", Status: doctor.Warning, Message: warning, Mend: "Rename it, or remove it."})
	}
	a, err := s.openAnywhere(ctx, settings.Everything)
	problems, listed := errors.AsType[settings.Problems](err)
	if err != nil && !listed {
		return nil, err
	}
	if v.Probe && !doctor.IsTestKey(a.Settings.StripeKey) {
		return nil, errors.New("--probe makes a customer and charges it, so it takes only a test key (sk_test_... or rk_test_...); nothing was sent")
	}
	d := doctor.Doctor{App: a, Problems: problems, PublicURL: cmp.Or(a.Settings.PublicURL, s.running[datadir.URLVariable])}
	findings = append(findings, d.Examine(ctx)...)
	if v.Probe {
		findings = append(findings, d.Probe(ctx)...)
	}
	return findings, ctx.Err()
}

func (s *session) printFindings(findings []doctor.Finding) {
	for _, f := range findings {
		s.printf("%-8s %-9s %s\n", f.Status, f.Check, escaped(f.Message))
		if f.Mend != "" {
			s.printf("%18s -> %s\n", "", f.Mend)
		}
	}
}

func verdict(findings []doctor.Finding) error {
	if slices.ContainsFunc(findings, func(f doctor.Finding) bool { return f.Status == doctor.Failed }) {
		return errReported
	}
	return nil
}
