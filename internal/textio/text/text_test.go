package text

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

func allLines(t *testing.T, r io.Reader) (all []Line) {
	t.Helper()
	for line, err := range Lines(r) {
		if err != nil {
			t.Fatal(err)
		}
		all = append(all, line)
	}
	return all
}

func TestLinesAreTheSameHoweverSaved(t *testing.T) {
	want := []Line{{1, "one"}, {3, "drei ü"}, {5, "five"}}
	for _, e := range []encoding.Encoding{
		unicode.UTF8, unicode.UTF8BOM, utf32.UTF32(utf32.LittleEndian, utf32.UseBOM),
		unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
	} {
		for _, ending := range []string{"\n", "\r\n", "\r"} {
			saved, _ := e.NewEncoder().String(strings.ReplaceAll("one\n\ndrei ü\n \t\nfive", "\n", ending))
			for _, r := range []io.Reader{strings.NewReader(saved), iotest.OneByteReader(strings.NewReader(saved))} {
				if got := allLines(t, r); !slices.Equal(got, want) {
					t.Errorf("%v with %q: got %v", e, ending, got)
				}
			}
		}
	}
}

func TestLinesGoOnAfterOneTooLarge(t *testing.T) {
	var got []string
	for line, err := range Lines(strings.NewReader("a\n" + strings.Repeat("x", 3*MaxLineBytes) + "\nb\n")) {
		if errors.Is(err, ErrTooLarge) != (line.Number == 2) {
			t.Errorf("line %d: %v", line.Number, err)
		}
		got = append(got, line.Text)
	}
	if !slices.Equal(got, []string{"a", "", "b"}) {
		t.Errorf("got %q", got)
	}
}

func TestReadAllRefusesPastItsLimit(t *testing.T) {
	if _, err := ReadAll(strings.NewReader("12345"), 4); !errors.Is(err, ErrTooLarge) {
		t.Errorf("got %v", err)
	}
	if got, err := ReadAll(strings.NewReader("123\x1a"), 4); err != nil || string(got) != "123" {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestParseHex(t *testing.T) {
	for _, typed := range []string{"0aff10", " 0A FF 10\u00a0", "0x0AFF10", "0xa, 0xff, 0x10", "0x0a0xff0x10", "0a:ff:10", "0A-FF-10", `"0aff10"`} {
		if got, err := ParseHex(typed); err != nil || !bytes.Equal(got, []byte{10, 255, 16}) {
			t.Errorf("%q: got %x, %v", typed, got, err)
		}
	}
	for _, typed := range []string{"abc", "a b", "hello!"} {
		if got, err := ParseHex(typed); err == nil {
			t.Errorf("%q: got %x", typed, got)
		}
	}
}
