package textfile_test

import (
	"encoding/binary"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/purser-billing/purser/cmd/purser/internal/textfile"
)

// secret stands wherever a faulty file could hold one. No error may repeat it.
const secret = "hunter2"

func wantError(t *testing.T, err error, parts ...string) {
	t.Helper()
	if err == nil {
		t.Fatalf("no error, want one with %q", parts)
	}
	for _, part := range parts {
		if !strings.Contains(err.Error(), part) {
			t.Errorf("error %q lacks %q", err, part)
		}
	}
	if strings.Contains(strings.ToLower(err.Error()), secret) {
		t.Errorf("error %q shows a value", err)
	}
}

func inUTF16(order binary.AppendByteOrder, text string) string {
	var data []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		data = order.AppendUint16(data, unit)
	}
	return string(data)
}

func inUTF32(order binary.AppendByteOrder, text string) string {
	var data []byte
	for _, c := range text {
		data = order.AppendUint32(data, uint32(c))
	}
	return string(data)
}

func TestDecodeGivesTheSameText(t *testing.T) {
	const text = "# 上海\nNAME=Café ⚡😀\nPLAN=basic\n"
	for name, data := range map[string]string{
		"UTF-8":             text,
		"UTF-8 marked":      "\uFEFF" + text,
		"joined files":      "\uFEFF" + strings.Replace(text, "PLAN", "\uFEFFPLAN", 1),
		"no-break spaces":   strings.ReplaceAll(text, " ", "\u00a0"),
		"CRLF":              strings.ReplaceAll(text, "\n", "\r\n"),
		"CR":                strings.ReplaceAll(text, "\n", "\r"),
		"mixed line ends":   strings.Replace(text, "\n", "\r\n", 1),
		"UTF-16LE":          inUTF16(binary.LittleEndian, text),
		"UTF-16BE":          inUTF16(binary.BigEndian, text),
		"UTF-16LE marked":   inUTF16(binary.LittleEndian, "\uFEFF"+text),
		"UTF-16BE marked":   inUTF16(binary.BigEndian, "\uFEFF"+text),
		"UTF-16LE and CRLF": inUTF16(binary.LittleEndian, strings.ReplaceAll(text, "\n", "\r\n")),
		"UTF-32LE marked":   inUTF32(binary.LittleEndian, "\uFEFF"+text),
		"UTF-32BE marked":   inUTF32(binary.BigEndian, "\uFEFF"+text),
	} {
		if got, err := textfile.Decode([]byte(data)); err != nil || got != text {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
	}
}

func TestDecodeRefuses(t *testing.T) {
	marked := inUTF16(binary.LittleEndian, "\uFEFFA=1\nB=")
	for name, c := range map[string]struct{ data, where, cause string }{
		"Windows-1252":             {"A=1\r\nB=" + secret + "\xe9\r\n", "line 2", "save the file as UTF-8"},
		"UTF-16 appended to UTF-8": {"A=1\n" + inUTF16(binary.LittleEndian, "KEY="+secret+"\r\n"), "line 2", "mixed encodings"},
		"half a UTF-16 unit":       {marked + "x", "line 2", "cut off"},
		"half a surrogate pair":    {marked + "\x3d\xd8x\x00", "line 2", "UTF-16"},
		"beyond Unicode":           {"\x00\x00\xfe\xff\x00\x11\x00\x00", "line 1", "UTF-32"},
		"NUL":                      {"A=1\nB=2\nC=3\x00\n", "line 3", "NUL"},
		"xlsx":                     {"PK\x03\x04\x14\x00", "workbook", "CSV UTF-8"},
		"gzip":                     {"\x1f\x8b\x08", "gzip", "unpack"},
		"TextEdit":                 {`{\rtf1\ansi A=1}`, "rich text", "plain text"},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := textfile.Decode([]byte(c.data))
			wantError(t, err, c.where, c.cause)
		})
	}
}

func TestRead(t *testing.T) {
	path := filepath.Join(t.TempDir(), "my settings.env")
	if _, err := textfile.Read(path); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("missing file: %v", err)
	}

	if err := os.WriteFile(path, []byte("\uFEFFA=1\r\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	if got, err := textfile.Read(path); err != nil || got != "A=1\n" {
		t.Errorf("got %q, %v", got, err)
	}

	if err := os.Truncate(path, 1<<30); err != nil {
		t.Fatal(err)
	}
	_, err := textfile.Read(path)
	wantError(t, err, path, "larger than 32 MiB")
}

func FuzzDecode(f *testing.F) {
	f.Add([]byte("a,b\r\n1,é\r"))
	f.Add([]byte(inUTF16(binary.BigEndian, "A=😀\n")))
	f.Add([]byte(inUTF32(binary.LittleEndian, "\uFEFFA=1")))
	f.Fuzz(func(t *testing.T, data []byte) {
		text, err := textfile.Decode(data)
		if err != nil {
			return
		}
		if !utf8.ValidString(text) || strings.ContainsAny(text, "\r\x00\uFEFF") {
			t.Fatalf("not clean text: %q", text)
		}
		again, err := textfile.Decode([]byte(inUTF16(binary.LittleEndian, "\uFEFF"+text)))
		if err != nil || again != text {
			t.Fatalf("%q saved as UTF-16 reads as %q, %v", text, again, err)
		}
	})
}
