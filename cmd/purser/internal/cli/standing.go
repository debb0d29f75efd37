package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"
	"unicode/utf8"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/cmd/purser/internal/settings"
)

const (
	maxNote      = 500
	maxGraceDays = 365
	// restoredGrace is what a restored tenant gets to pay in, unless the operator says otherwise.
	restoredGrace = 7
)

// noteFlag is embedded in each verb whose command carries the operator's reason.
type noteFlag struct {
	Note string `help:"Why. It stays in the log for good, and the tenant does not see it."`
}

func (n noteFlag) checkNote() error {
	if utf8.RuneCountInString(n.Note) > maxNote {
		return fmt.Errorf("--note must be at most %d characters", maxNote)
	}
	return nil
}

// graceFlags say when a grace ends.
type graceFlags struct {
	Days  *int   `xor:"end" placeholder:"N" help:"The grace ends this many days from now."`
	Until string `xor:"end" placeholder:"TIME" help:"The grace ends at this time in UTC, such as 2027-01-31."`
}

func (g graceFlags) end(now billing.Time) (billing.Time, error) {
	const day = 24 * time.Hour
	if g.Until == "" {
		days := *cmp.Or(g.Days, new(restoredGrace))
		if days < 1 || days > maxGraceDays {
			return 0, fmt.Errorf("--days must be from 1 to %d", maxGraceDays)
		}
		return now.Add(time.Duration(days) * day), nil
	}
	end, err := parseTime(g.Until)
	if err != nil {
		return 0, fmt.Errorf("--until %w", err)
	}
	if end <= now || end > now.Add(maxGraceDays*day) {
		return 0, fmt.Errorf("--until must be in the next %d days, and it is now %s", maxGraceDays, now)
	}
	return end, nil
}

type suspendVerb struct {
	tenantArgument
	noteFlag
	output
}

func (v suspendVerb) Run(ctx context.Context, s *session) error {
	return changeStanding(ctx, s, v.tenantArgument, v.noteFlag, v.output, 0, func(*billing.Tenant, billing.Time) (billing.Command, error) {
		return billing.Suspend{Note: v.Note}, nil
	})
}

type unsuspendVerb struct {
	tenantArgument
	graceFlags
	noteFlag
	output
}

func (v unsuspendVerb) Run(ctx context.Context, s *session) error {
	return changeStanding(ctx, s, v.tenantArgument, v.noteFlag, v.output, 0, func(t *billing.Tenant, now billing.Time) (billing.Command, error) {
		if !t.Suspended() {
			return nil, errors.New("the tenant is not suspended (purser grace gives it more time to pay)")
		}
		end, err := v.end(now)
		return billing.Restore{GraceUntil: end, Note: v.Note}, err
	})
}

type graceVerb struct {
	tenantArgument
	graceFlags
	noteFlag
	output
}

func (v graceVerb) Run(ctx context.Context, s *session) error {
	if v.Days == nil && v.Until == "" {
		return errors.New("say when the grace ends, with --days or --until")
	}
	return changeStanding(ctx, s, v.tenantArgument, v.noteFlag, v.output, settings.Policy, func(_ *billing.Tenant, now billing.Time) (billing.Command, error) {
		end, err := v.end(now)
		return billing.ExtendGrace{Until: end, Note: v.Note}, err
	})
}

type standingResult struct {
	Tenant   billing.TenantID `json:"tenant"`
	Standing billing.Standing `json:"standing"`
	// Reason is why the tenant is suspended.
	Reason     string       `json:"reason,omitempty"`
	GraceUntil billing.Time `json:"grace_until,omitempty"`
	// NoEffect says why the command changed nothing, if it did not.
	NoEffect string `json:"no_effect,omitempty"`
}

// noEffect says why a command leaves the tenant as it is, or returns "".
func noEffect(t billing.Tenant, command billing.Command, policy billing.Policy, now billing.Time) string {
	switch command := command.(type) {
	case billing.Suspend:
		if t.Suspension.Operator != 0 {
			return fmt.Sprintf("you suspended the tenant already, on %s", t.Suspension.Operator)
		}
	case billing.ExtendGrace:
		given, ordinary := t.GraceUntil, ordinaryDeadline(t, policy, now)
		switch {
		case t.Suspension.Unpaid != 0:
		case command.Until == given:
			return "the tenant has that grace already"
		case max(command.Until, given) <= ordinary:
			return fmt.Sprintf("the ordinary grace lasts longer, at least until %s", ordinary)
		}
	}
	return ""
}

// ordinaryDeadline is the earliest that an unpaid invoice could suspend a tenant with no extension.
func ordinaryDeadline(t billing.Tenant, policy billing.Policy, now billing.Time) billing.Time {
	t.GraceUntil = 0
	deadline := now.Add(policy.Grace)
	for _, invoice := range t.Invoices {
		if invoice.Owing() {
			deadline = min(deadline, cmp.Or(t.Deadline(invoice, policy), invoice.FinalizedAt.Add(policy.Grace)))
		}
	}
	return deadline
}

// changeStanding gives a command about a tenant that exists, and prints how it then stands.
func changeStanding(ctx context.Context, s *session, tenant tenantArgument, note noteFlag, out output, need settings.Need,
	decide func(*billing.Tenant, billing.Time) (billing.Command, error),
) error {
	if err := note.checkNote(); err != nil {
		return err
	}
	o, err := s.operator(ctx, need)
	if err != nil {
		return err
	}
	state, err := o.Tenant(ctx, tenant.Tenant)
	if err != nil {
		return err
	}
	now := billing.At(o.Now())
	command, err := decide(state.Tenant, now)
	if err != nil {
		return err
	}
	why := noEffect(*state.Tenant, command, o.Policy, now)
	_, err = o.Submit(ctx, state.Tenant.ID, command)
	if err := o.applied(s, err); err != nil {
		return err
	}
	if state, err = o.Tenant(ctx, string(state.Tenant.ID)); err != nil {
		return err
	}

	t := state.Tenant
	result := standingResult{Tenant: t.ID, Standing: t.Standing(), Reason: t.Suspension.Reason(), NoEffect: why}
	if t.GraceUntil > now {
		result.GraceUntil = t.GraceUntil
	}
	return out.print(s, result, func() {
		s.printf("Tenant %s\nStanding: %s\n", result.Tenant, result.Standing)
		if result.Reason != "" {
			s.printf("Reason: %s\n", result.Reason)
		}
		if result.NoEffect != "" {
			s.printf("This changed nothing: %s.\n", result.NoEffect)
		} else if result.GraceUntil != 0 {
			s.printf("No unpaid invoice suspends it before %s.\n", result.GraceUntil)
		}
	})
}
