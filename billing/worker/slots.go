package worker

import "context"

// maxParked bounds the turns that go on without a slot.
const maxParked = 1024

// slots bounds the turns that run at once.
type slots struct{ busy, parked chan struct{} }

func newSlots(n int) *slots {
	return &slots{busy: make(chan struct{}, n), parked: make(chan struct{}, maxParked)}
}

// take waits for one slot, and takes all that are free.
func (s *slots) take(ctx context.Context) (taken int) {
	select {
	case s.busy <- struct{}{}:
	case <-ctx.Done():
		return 0
	}
	for taken = 1; ; taken++ {
		select {
		case s.busy <- struct{}{}:
		default:
			return taken
		}
	}
}

func (s *slots) give(n int) {
	for range n {
		<-s.busy
	}
}

// slot is what one turn has taken.
type slot struct {
	from *slots
	lent bool
}

// lend lets another turn have the slot, and reports whether this call did that.
func (s *slot) lend() bool {
	if s.lent {
		return false
	}
	select {
	case s.from.parked <- struct{}{}:
		s.from.give(1)
		s.lent = true
	default:
	}
	return s.lent
}

// park lends the slot during a call that a stranger can drag out.
func (s *slot) park(call func()) {
	if s.lend() {
		defer s.reclaim()
	}
	call()
}

func (s *slot) reclaim() {
	s.from.busy <- struct{}{}
	<-s.from.parked
	s.lent = false
}

func (s *slot) release() {
	if s.lent {
		<-s.from.parked
	} else {
		s.from.give(1)
	}
}
