package stripetest

const (
	maxClockCustomers = 3
	maxIdleAdvance    = 24 // months, for a clock with no subscription
)

// testClock is the time of some customers and of all that is theirs. As at Stripe, lists that name
// no customer leave those objects out, and so does [Simulator.Books].
type testClock struct {
	header
	DeletesAfter  unix     `json:"deletes_after"`
	FrozenTime    unix     `json:"frozen_time"`
	Name          text     `json:"name"`
	Status        string   `json:"status"`
	StatusDetails struct{} `json:"status_details"`

	timers    timerHeap
	customers []*customer
}

// liveBy makes the rest of the call happen at a test clock's time.
func (s *Simulator) liveBy(clock *testClock) {
	if clock != nil && clock != s.clock {
		s.clock, s.now = clock, clock.FrozenTime
	}
}

// enlist adds an object to a list of the whole account, unless it lives by a test clock.
func enlist[T object](all *[]T, o T) {
	if o.head().clock == nil {
		*all = append(*all, o)
	}
}

type advanceClockParams struct {
	FrozenTime unix `form:"frozen_time,required"`
}

type createClockParams struct {
	advanceClockParams
	Name text `form:"name"`
}

func (s *Simulator) createClock(_ string, p createClockParams) (*testClock, error) {
	clock := &testClock{
		header: s.newHeader("clock", "test_helpers.test_clock"), DeletesAfter: s.now + 30*day, FrozenTime: p.FrozenTime,
		Name: p.Name, Status: "ready",
	}
	s.store(clock)
	s.clocks = append(s.clocks, clock)
	return clock, nil
}

func (s *Simulator) listClocks(_ string, p pageParams) (list[*testClock], error) {
	return page(s, "/v1/test_helpers/test_clocks", s.clocks, listParams{pageParams: p}, nil)
}

// joinClock has the customer that is about to be made live by a clock.
func (s *Simulator) joinClock(id string) error {
	clock, err := find[*testClock](s, "test clock", id, "test_clock")
	if err != nil {
		return err
	}
	if len(clock.customers) == maxClockCustomers {
		return invalid("test_clock", "A test clock can have up to %d customers.", maxClockCustomers)
	}
	s.liveBy(clock)
	return nil
}

// horizon is two of the shortest billing intervals ahead.
func (clock *testClock) horizon() unix {
	months := maxIdleAdvance
	for _, c := range clock.customers {
		for _, sub := range c.subscriptions {
			for _, it := range sub.Items.Data {
				if sub.live() {
					months = min(months, 2*it.Price.months())
				}
			}
		}
	}
	return addMonths(clock.FrozenTime, months)
}

// advanceClock does all the work at once, but answers as Stripe does, with a clock that is not yet ready.
func (s *Simulator) advanceClock(id string, p advanceClockParams) (*testClock, error) {
	clock, err := find[*testClock](s, "test clock", id, "")
	if err != nil {
		return nil, err
	}
	if p.FrozenTime <= clock.FrozenTime || p.FrozenTime > clock.horizon() {
		return nil, invalid("frozen_time", "A test clock moves forward only, by up to two intervals of its shortest subscription, or two years.")
	}
	answer := copyOf(clock)
	answer.Status = "advancing"
	s.liveBy(clock)
	s.runTimers(&clock.timers, p.FrozenTime)
	clock.FrozenTime = p.FrozenTime
	return answer, nil
}

func (s *Simulator) deleteClock(id string, _ noParams) (deleted, error) {
	clock, err := find[*testClock](s, "test clock", id, "")
	if err != nil {
		return deleted{}, err
	}
	s.liveBy(clock)
	for _, c := range clock.customers {
		if !c.deleted {
			s.dismiss(c)
		}
	}
	return discard(s, &s.clocks, clock), nil
}

// accountTime is the time of events, which no test clock moves.
func (s *Simulator) accountTime() unix {
	if s.clock != nil {
		return s.present
	}
	return s.now
}
