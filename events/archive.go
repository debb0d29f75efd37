package events

import (
	"bufio"
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"hash"
	"io"

	"github.com/klauspost/compress/zstd"
)

// A backup file is archiveMagic, a Zstandard stream of frames, and the SHA-256 of both.
const (
	archiveName  = "purser-backup "
	archiveMagic = archiveName + "2\n"
	// firstMagic begins the files whose events are all of format 1.
	firstMagic = archiveName + "1\n"

	archiveWindow = 4 << 20
	maxLabelBytes = 32 << 10
	maxBodyBytes  = 64 << 20 // the highest max_payload of a NATS server
)

type frameKind byte

const (
	activityFrame frameKind = 'a' // the label is the inbox message's ID
	usageFrame    frameKind = 'u' // likewise
	secretFrame   frameKind = 's' // the label is the reference
	eventFrame    frameKind = 'e' // the label is Event.label
	endFrame      frameKind = 'z'
)

// frame is stored as its kind, then label and body, each after its length as a uvarint.
type frame struct {
	kind  frameKind
	label string
	body  []byte
	event Event // of an eventFrame that was read
}

type archiveWriter struct {
	file   io.Writer
	sum    hash.Hash
	frames *zstd.Encoder
}

func newArchiveWriter(file io.Writer) (*archiveWriter, error) {
	w := &archiveWriter{file: file, sum: sha256.New()}
	summed := io.MultiWriter(file, w.sum)
	if _, err := io.WriteString(summed, archiveMagic); err != nil {
		return nil, err
	}
	var err error
	w.frames, err = zstd.NewWriter(summed, zstd.WithWindowSize(archiveWindow), zstd.WithEncoderConcurrency(1))
	return w, err
}

func (w *archiveWriter) write(kind frameKind, label string, body []byte) error {
	head := binary.AppendUvarint([]byte{byte(kind)}, uint64(len(label)))
	head = binary.AppendUvarint(append(head, label...), uint64(len(body)))
	if _, err := w.frames.Write(head); err != nil {
		return err
	}
	_, err := w.frames.Write(body)
	return err
}

func (w *archiveWriter) finish() error {
	if err := errors.Join(w.write(endFrame, "", nil), w.frames.Close()); err != nil {
		return err
	}
	_, err := w.file.Write(w.sum.Sum(nil))
	return err
}

// scanArchive visits the frames of a whole file and gives its checksum. The frames can be
// trusted only once it has returned without an error.
func scanArchive(file io.ReadSeeker, visit func(frame) error) (checksum string, err error) {
	size, err := file.Seek(0, io.SeekEnd)
	if err == nil {
		_, err = file.Seek(0, io.SeekStart)
	}
	if err != nil {
		return "", fmt.Errorf("read the backup: %w", err)
	}
	sum := sha256.New()
	summed := bufio.NewReaderSize(io.TeeReader(io.LimitReader(file, size-sha256.Size), sum), 64<<10)
	switch magic, _ := summed.ReadSlice('\n'); {
	case !bytes.HasPrefix(magic, []byte(archiveName)):
		return "", fmt.Errorf("%w: it does not begin like one", ErrBadBackup)
	case string(magic) != archiveMagic && string(magic) != firstMagic:
		version := bytes.TrimSpace(magic[len(archiveName):])
		return "", fmt.Errorf("%w: it has format version %.10q, which this Purser does not read", ErrBadBackup, version)
	}

	stream, err := zstd.NewReader(summed, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(archiveWindow))
	if err != nil {
		return "", fmt.Errorf("read the backup: %w", err)
	}
	defer stream.Close()
	for frames := (frameReader{r: bufio.NewReader(stream)}); ; {
		f, err := frames.next()
		if err != nil {
			return "", fmt.Errorf("%w: it is damaged or cut off after event %d: %s", ErrBadBackup, frames.events, err.Error())
		}
		if f.kind == endFrame {
			break
		}
		if err := visit(f); err != nil {
			return "", err
		}
	}

	stated := make([]byte, sha256.Size)
	if _, err := io.ReadFull(file, stated); err != nil || !bytes.Equal(stated, sum.Sum(nil)) {
		return "", fmt.Errorf("%w: its checksum does not match", ErrBadBackup)
	}
	return hex.EncodeToString(stated), nil
}

// frameReader gives only frames that a restore can store.
type frameReader struct {
	r      *bufio.Reader
	events uint64
}

func (fr *frameReader) next() (frame, error) {
	kind, err := fr.r.ReadByte()
	if err != nil {
		return frame{}, err
	}
	label, err := fr.field(maxLabelBytes)
	if err != nil {
		return frame{}, err
	}
	f := frame{kind: frameKind(kind), label: string(label)}
	if f.body, err = fr.field(maxBodyBytes); err != nil {
		return frame{}, err
	}

	sound := false
	switch f.kind {
	case activityFrame, usageFrame:
		sound = originPattern.MatchString(f.label)
	case secretFrame:
		sound = refPattern.MatchString(f.label)
	case eventFrame:
		f.event, err = parseLabel(f.label, f.body)
		if sound = err == nil && f.event.Seq == fr.events+1; sound {
			fr.events++
		}
	case endFrame:
		_, err = fr.r.ReadByte()
		sound = errors.Is(err, io.EOF)
	}
	if !sound {
		return frame{}, fmt.Errorf("a frame of kind %q is malformed or out of place", kind)
	}
	return f, nil
}

func (fr *frameReader) field(limit uint64) ([]byte, error) {
	n, err := binary.ReadUvarint(fr.r)
	if err != nil {
		return nil, err
	}
	if n > limit {
		return nil, fmt.Errorf("a field claims %d bytes", n)
	}
	field := make([]byte, n)
	_, err = io.ReadFull(fr.r, field)
	return field, err
}
