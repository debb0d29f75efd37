package ingress

import (
	"errors"
	"io"
)

var errTooManyLargeBodies = errors.New("too many large bodies are arriving at once: send it again")

// largeBody needs one of a few slots to be read beyond maxPrealloc bytes.
type largeBody struct {
	io.ReadCloser
	slots   chan struct{}
	read    int
	hasSlot bool
}

func (b *largeBody) Read(p []byte) (int, error) {
	n, err := b.ReadCloser.Read(p)
	if b.read += n; b.read > maxPrealloc && !b.hasSlot {
		select {
		case b.slots <- struct{}{}:
			b.hasSlot = true
		default:
			return n, errTooManyLargeBodies
		}
	}
	return n, err
}

func (b *largeBody) release() {
	if b.hasSlot {
		<-b.slots
	}
}
