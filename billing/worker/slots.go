package worker

import "context"

// maxParked bounds the tenants that wait for Nostr without a slot.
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

// park lends the caller's slot to others during a call that a stranger can drag out.
func (s *slots) park(call func()) {
	select {
	case s.parked <- struct{}{}:
		s.give(1)
		defer func() {
			s.busy <- struct{}{}
			<-s.parked
		}()
	default:
	}
	call()
}
