package events

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
)

// Bundle gathers events that were read, for keeping a copy outside the log. The zero value is empty.
type Bundle struct {
	// plain has, for each event, its label, a line feed, the length of its data as a varint, and the data.
	plain []byte
}

// Add copies e.
func (b *Bundle) Add(e Event) {
	b.plain = append(e.appendLabel(b.plain), '\n')
	b.plain = append(binary.AppendUvarint(b.plain, uint64(len(e.Data))), e.Data...)
}

// Pack gives the events so far, compressed and with a checksum, for [Unbundle].
func (b *Bundle) Pack() []byte {
	packed := quick().EncodeAll(b.plain, make([]byte, 0, len(b.plain)/3))
	return binary.BigEndian.AppendUint32(packed, crc32.ChecksumIEEE(packed))
}

// Unbundle gives back the events that [Bundle.Pack] was given. It fails if the bytes have changed since.
func Unbundle(packed []byte) ([]Event, error) {
	end := len(packed) - crc32.Size
	if end < 0 || crc32.ChecksumIEEE(packed[:end]) != binary.BigEndian.Uint32(packed[end:]) {
		return nil, errors.New("the bundle fails its checksum")
	}
	rest, err := unpack(packed[:end])
	if err != nil {
		return nil, fmt.Errorf("read a bundle: %w", err)
	}
	var all []Event
	for len(rest) > 0 {
		label, sized, _ := bytes.Cut(rest, []byte("\n"))
		size, n := binary.Uvarint(sized)
		if n <= 0 || size > uint64(len(sized)-n) {
			return nil, errors.New("the bundle ends inside an event")
		}
		e, err := parseLabel(string(label), sized[n:][:size:size])
		if err != nil {
			return nil, fmt.Errorf("read a bundle: %w", err)
		}
		all, rest = append(all, e), sized[n:][size:]
	}
	return all, nil
}
