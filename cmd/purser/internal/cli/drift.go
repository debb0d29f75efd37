package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/purser-billing/purser/billing/ops"
	"github.com/purser-billing/purser/cmd/purser/internal/settings"
)

type driftVerb struct {
	Fix bool `help:"Have the running worker mend what differs, and report what is left."`
	output
}

type driftResult struct {
	// Mended is what --fix found and is gone, and Drift what there is now.
	Mended []ops.Drift `json:"mended,omitempty"`
	Drift  []ops.Drift `json:"drift"`
}

func (v driftVerb) Run(ctx context.Context, s *session) error {
	o, err := s.operator(ctx, settings.Stripe|settings.Policy)
	if err != nil {
		return err
	}
	var result driftResult
	if result.Drift, err = o.Drift(ctx); err != nil {
		return err
	}
	if v.Fix && len(result.Drift) > 0 {
		if result, err = fixDrift(ctx, s, o, result.Drift); err != nil {
			return err
		}
	}
	if err := v.print(s, result, func() { result.print(s, v.Fix) }); err != nil || len(result.Drift) == 0 {
		return err
	}
	return errReported
}

func fixDrift(ctx context.Context, s *session, o operator, found []ops.Drift) (driftResult, error) {
	if o.alone {
		// A worker of this verb's own would also collect, suspend and send DMs, which nobody asked for.
		fmt.Fprintln(s.Stderr, "purser: no worker is running, so nothing was mended: start Purser, which compares every tenant with Stripe and does the rest")
		return driftResult{Drift: found}, nil
	}
	if err := o.Fix(ctx, found); errors.Is(err, ops.ErrNotDone) {
		fmt.Fprintln(s.Stderr, "purser: no worker has finished in time; the requests are in the log and will be carried out (see purser status)")
	} else if err != nil {
		return driftResult{}, err
	}
	left, err := o.Drift(ctx)
	mended := slices.DeleteFunc(found, func(was ops.Drift) bool {
		return slices.ContainsFunc(left, func(is ops.Drift) bool { return is.Tenant == was.Tenant })
	})
	return driftResult{Mended: mended, Drift: left}, err
}

func (r driftResult) print(s *session, fix bool) {
	for _, drift := range r.Mended {
		printDrift(s, drift, "Mended tenant", "The worker was to")
	}
	for _, drift := range r.Drift {
		printDrift(s, drift, "Tenant", "The worker would")
	}
	switch {
	case len(r.Drift) == 0:
		s.printf("Stripe and Purser agree.\n")
	case fix:
		s.printf("Left with drift: %s.\n", count(len(r.Drift), "tenant"))
	default:
		s.printf("Drift in %s. Nothing was changed; --fix has the worker mend it.\n", count(len(r.Drift), "tenant"))
	}
}

func printDrift(s *session, drift ops.Drift, title, would string) {
	s.printf("%s %s (%s)\n", title, drift.Tenant, cmp.Or(string(drift.Customer), "no customer"))
	for _, d := range drift.Differences {
		s.printf("  %s %s: Purser has %s, Stripe %s\n", d.Object, d.Field, cmp.Or(d.Purser, "none"), cmp.Or(d.Stripe, "lists none"))
	}
	for _, mismatch := range drift.Mismatches {
		s.printf("  %s\n", mismatch)
	}
	for _, action := range drift.Actions {
		s.printf("  %s %s.\n", would, action)
	}
	if drift.Obstacle != "" {
		s.printf("  In the way: %s.\n", drift.Obstacle)
	} else if len(drift.Actions) == 0 {
		s.printf("  %s record what Stripe has, and change nothing there.\n", would)
	}
	s.printf("\n")
}
