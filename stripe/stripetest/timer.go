package stripetest

import (
	"container/heap"
	"time"
)

// NextTimer returns the earliest billing time at which Stripe would do something by itself, such
// as renew, finalise or retry. It runs nothing, so the time may have passed.
func (s *Simulator) NextTimer() (time.Time, bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.timers) == 0 {
		return time.Time{}, false
	}
	return s.timers[0].at.time(), true
}

// runDue does all that has come due, in order, each at its own due time. So does every request,
// and every method that reads or changes the books.
func (s *Simulator) runDue() {
	s.enter()
	defer s.mu.Unlock()
}

func (s *Simulator) runTimers(timers *timerHeap, now unix) {
	for len(*timers) > 0 && (*timers)[0].at <= now {
		due := (*timers)[0]
		s.now = max(s.now, due.at)
		s.setTimer(due, 0)
		due.run()
	}
	s.now = max(s.now, now)
}

// timer is the next thing that happens to one object. It is in the heap while at is not zero.
type timer struct {
	at    unix
	order int64
	index int
	run   func()
	queue *timerHeap // the account's or a test clock's
}

func (s *Simulator) newTimer(run func()) *timer {
	s.timersMade++
	t := &timer{order: s.timersMade, run: run, queue: &s.timers}
	if s.clock != nil {
		t.queue = &s.clock.timers
	}
	return t
}

// setTimer moves t to a new time. Zero stops it.
func (s *Simulator) setTimer(t *timer, at unix) {
	if t.at != 0 {
		heap.Remove(t.queue, t.index)
	}
	if t.at = at; at != 0 {
		heap.Push(t.queue, t)
	}
}

// earliest returns the least of the times that are set, or zero.
func earliest(times ...unix) unix {
	var first unix
	for _, t := range times {
		if t != 0 && (first == 0 || t < first) {
			first = t
		}
	}
	return first
}

type timerHeap []*timer

func (h timerHeap) Len() int { return len(h) }

func (h timerHeap) Less(i, j int) bool {
	if h[i].at != h[j].at {
		return h[i].at < h[j].at
	}
	return h[i].order < h[j].order
}

func (h timerHeap) Swap(i, j int) {
	h[i], h[j] = h[j], h[i]
	h[i].index, h[j].index = i, j
}

func (h *timerHeap) Push(x any) {
	t, _ := x.(*timer)
	t.index = len(*h)
	*h = append(*h, t)
}

func (h *timerHeap) Pop() any {
	last := (*h)[len(*h)-1]
	*h = (*h)[:len(*h)-1]
	return last
}
