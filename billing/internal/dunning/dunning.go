// Package dunning says when an unpaid invoice is tried again, when its debtor is warned,
// and when it is suspended. It reads no clock and keeps no state.
package dunning

import "time"

const (
	day  = 24 * time.Hour
	week = 7 * day

	// LeastNotice is the time a debtor always gets between hearing of a debt, or being
	// able to pay it again, and being suspended for it.
	LeastNotice = day
	// warningSlack keeps a warning sent a little late from moving the deadline.
	warningSlack = 10 * time.Minute
	// lastChance is how long past the deadline a payment under way is waited for.
	lastChance = 30 * time.Minute
	// justBefore is how old a wallet's last try may be when a debt is called in.
	justBefore = time.Hour
	// weeksAfter is how many weekly tries a wallet gets after suspension.
	weeksAfter = 4
)

// Time is an instant in Unix seconds. Zero means never.
type Time int64

func (t Time) add(d time.Duration) Time { return t + Time(d/time.Second) }

// Schedule is the operator's choice of days.
type Schedule struct {
	// Retries are ascending. They and Grace count from the start of a debt.
	Retries []time.Duration
	Grace   time.Duration
	// Warning is how long before suspension the debtor is warned. Zero sends no warning.
	Warning time.Duration
}

// Debt is an unpaid invoice on a schedule.
type Debt struct {
	Schedule
	// Start is when it could first be paid, moved on by the time that payments were on their way.
	Start Time
	// FailedAt is when every way to pay had failed, which is when the debtor was told.
	FailedAt, WarnedAt, SuspendedAt Time
	// HinderedAt is when something on the creditor's side last kept it from being paid.
	HinderedAt Time
	// Waiting says that a payment is on its way, and ResumedAt is when the last such one failed.
	Waiting   bool
	ResumedAt Time
	// ExtendedTo is the end of a grace that the operator gave.
	ExtendedTo Time
	// CalledIn says that the schedule is cut short: the debt is overdue now.
	CalledIn bool
}

// Deadline is when the schedule suspends the debtor, or zero while no attempt has failed.
func (d Debt) Deadline() Time {
	if d.FailedAt == 0 {
		return 0
	}
	return max(
		d.Start.add(d.Grace),
		d.FailedAt.add(LeastNotice),
		d.HinderedAt.add(LeastNotice),
		d.ResumedAt.add(LeastNotice),
		d.WarnedAt.add(d.Warning-warningSlack),
		d.ExtendedTo,
	)
}

// Step is what is done to a debtor.
type Step int

// The steps.
const (
	Nothing Step = iota
	Warn
	Suspend
)

// Next returns the step that comes next, and when.
func (d Debt) Next() (Step, Time) {
	switch {
	case d.FailedAt == 0 || d.SuspendedAt != 0 || d.Waiting:
		return Nothing, 0
	case d.CalledIn:
		return Suspend, max(d.FailedAt, d.ExtendedTo)
	case d.Warning > 0 && d.WarnedAt == 0:
		return Warn, d.Deadline().add(-d.Warning)
	}
	return Suspend, d.Deadline()
}

// LastChance is how long a suspension waits for a payment that is under way.
func (d Debt) LastChance() Time {
	if step, at := d.Next(); step == Suspend {
		return at.add(lastChance)
	}
	return 0
}

// JoinsWarning reports whether a warning sent now for another debt should cover this one too.
func (d Debt) JoinsWarning(now Time) bool {
	return d.FailedAt != 0 && !d.Waiting && d.Deadline() <= now.add(d.Warning+day)
}

// PutOff reports whether only the creditor's own failures keep the debtor from suspension,
// and have done so for over a day.
func (d Debt) PutOff(now Time) bool {
	return !d.CalledIn && !d.Waiting && d.Deadline() == d.HinderedAt.add(LeastNotice) && now > d.Start.add(d.Grace+LeastNotice)
}

// FailsAt is when attempts that began at since and have not ended count as failed.
// Otherwise swapping wallets could put the clock off for ever.
func (d Debt) FailsAt(since Time) Time { return max(since, d.HinderedAt, d.ResumedAt).add(day) }
