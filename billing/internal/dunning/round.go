package dunning

// Round is a stretch of time in which a way to pay gets one try.
type Round struct {
	// Start is zero for the first round, and End for the last.
	Start, End Time
}

// cut divides time at an instant, and returns the part that holds now.
func (r Round) cut(at, now Time) Round {
	if at <= now {
		r.Start = max(r.Start, at)
	} else if r.End == 0 || at < r.End {
		r.End = at
	}
	return r
}

// CardRound returns the round that a card is in. A new one begins with each retry.
func (d Debt) CardRound(now Time) (r Round) {
	for _, after := range d.Retries {
		r = r.cut(d.Start.add(after), now)
	}
	return r
}

// WalletRound is CardRound with more tries, because a wallet is topped up without a word and
// asking it costs nothing: one just before suspension, and one a week for four weeks after.
func (d Debt) WalletRound(now Time) Round {
	r := d.CardRound(now)
	if step, at := d.Next(); step == Suspend {
		if d.CalledIn && at <= now {
			at = max(d.ExtendedTo, now.add(-justBefore))
		}
		return r.cut(at, now)
	}
	// Tries that no worker was there for are not made up for months later.
	if d.SuspendedAt == 0 || now >= d.SuspendedAt.add((weeksAfter+1)*week) {
		return r
	}
	for at := d.SuspendedAt.add(week); at <= d.SuspendedAt.add(weeksAfter*week); at = at.add(week) {
		r = r.cut(at, now)
	}
	return r
}
