package events

import (
	"bytes"
	_ "embed" // for dictionary.txt
	"fmt"
	"runtime"
	"sync"

	"github.com/klauspost/compress/zstd"
)

// Bodies are compressed one by one, so that a damaged record takes no other with it.
// JetStream can compress whole blocks, and better. But one bad bit then costs the thousands
// of events in its block, and a server that meets it while rebuilding its index does not
// load the stream at all.

const (
	// A shorter body would save too little to be worth the time.
	minPackedBytes = 128
	dictionaryID   = 1
	// Appends beyond this rate are a flood, which needs the processor more than the disk.
	tightPerSecond = 100
)

// frameMagic begins every Zstandard frame.
var frameMagic = []byte{0x28, 0xb5, 0x2f, 0xfd}

// dictionary holds the phrases that webhooks and facts repeat. Stored bodies refer to it by
// position, so it can never change. A better one needs another ID.
//
//go:embed dictionary.txt
var dictionary []byte

// packer makes its encoder on first use.
type packer func() *zstd.Encoder

// NATS has a checksum on each record, so the frames need none. The options are constant, and cannot fail.
func newPacker(level zstd.EncoderLevel, atOnce int) packer {
	return sync.OnceValue(func() *zstd.Encoder {
		encoder, _ := zstd.NewWriter(nil, zstd.WithEncoderDictRaw(dictionaryID, dictionary), zstd.WithEncoderLevel(level),
			zstd.WithEncoderCRC(false), zstd.WithWindowSize(64<<10), zstd.WithEncoderConcurrency(atOnce))
		return encoder
	})
}

var (
	// A tight body is a fifth smaller than a quick one, and takes three times as long to pack.
	// Each tight encoder holds 8 MB, so there is one.
	tight = newPacker(zstd.SpeedBetterCompression, 1)
	quick = newPacker(zstd.SpeedFastest, min(4, runtime.GOMAXPROCS(0)))

	unpacker = sync.OnceValue(func() *zstd.Decoder {
		decoder, _ := zstd.NewReader(nil, zstd.WithDecoderDictRaw(dictionaryID, dictionary), zstd.WithDecoderMaxMemory(maxBodyBytes))
		return decoder
	})
)

// pack gives the stored form of a body. Only a packed one begins with frameMagic.
func (p packer) pack(body []byte) []byte {
	mistakable := bytes.HasPrefix(body, frameMagic)
	if len(body) < minPackedBytes && !mistakable {
		return body
	}
	if packed := p().EncodeAll(body, make([]byte, 0, len(body)/4)); len(packed) < len(body) || mistakable {
		return packed
	}
	return body
}

// unpack is the inverse of pack.
func unpack(stored []byte) ([]byte, error) {
	if !bytes.HasPrefix(stored, frameMagic) {
		return stored, nil
	}
	body, err := unpacker().DecodeAll(stored, nil)
	if err != nil {
		return nil, fmt.Errorf("its body cannot be unpacked: %w", err)
	}
	return body, nil
}
