package billing

// Suspension holds the reasons for which a tenant is suspended, each with its start.
// They are lifted separately.
type Suspension struct {
	Unpaid   Time `json:"unpaid,omitempty"`
	Canceled Time `json:"canceled,omitempty"`
	Operator Time `json:"operator,omitempty"`
}

// Reason is "operator", "unpaid" or "canceled", whichever must be dealt with first,
// or "" for a tenant in good standing.
func (s Suspension) Reason() string {
	switch {
	case s.Operator != 0:
		return "operator"
	case s.Unpaid != 0:
		return "unpaid"
	case s.Canceled != 0:
		return "canceled"
	}
	return ""
}

// Suspended reports whether the tenant's paid relays are delinquent.
func (t *Tenant) Suspended() bool { return t.Suspension != Suspension{} }

func (f *fold) suspend(reason *Time) {
	if *reason != 0 {
		return
	}
	if !f.Suspended() {
		f.notify(noticeSuspended)
	}
	*reason, f.ChangedSeq = f.now(), f.event.Seq
}

func (f *fold) lift(reason *Time) {
	if *reason == 0 {
		return
	}
	before := f.Suspension.Reason()
	if f.underFormat1Rules() {
		format1Fold{f}.endIfDue()
	}
	*reason, f.ChangedSeq = 0, f.event.Seq
	switch f.Suspension.Reason() {
	case before:
	case "":
		f.notify(noticeRestored)
	default:
		f.notify(noticeSuspended) // say what is still in the way
	}
}

// Suspend is the operator's own suspension. Only [Restore] lifts it.
type Suspend struct {
	command
	Note string `json:"note,omitempty"`
}

func (Suspend) apply(f *fold) { f.suspend(&f.Suspension.Operator) }

// Restore lifts every suspension. Unpaid invoices stay due, with grace until GraceUntil.
type Restore struct {
	command
	GraceUntil Time   `json:"grace_until"`
	Note       string `json:"note,omitempty"`
}

func (c Restore) apply(f *fold) {
	if !f.graceFits(c.GraceUntil) {
		return
	}
	if f.PastDueAt != 0 {
		f.extendGrace(max(c.GraceUntil, f.now().Add(leastNotice)))
	}
	f.lift(&f.Suspension.Operator)
	if f.Suspension.Canceled != 0 {
		f.resume()
	}
}
