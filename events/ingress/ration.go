package ingress

import (
	"errors"
	"io"
)

var errCrowded = errors.New("too many large bodies are arriving at once: send it again")

// rationedBody needs one of a few places to be read beyond maxPrealloc bytes.
type rationedBody struct {
	io.ReadCloser
	places chan struct{}
	read   int
	placed bool
}

func (b *rationedBody) Read(p []byte) (int, error) {
	n, err := b.ReadCloser.Read(p)
	if b.read += n; b.read > maxPrealloc && !b.placed {
		select {
		case b.places <- struct{}{}:
			b.placed = true
		default:
			return n, errCrowded
		}
	}
	return n, err
}

func (b *rationedBody) release() {
	if b.placed {
		<-b.places
	}
}
