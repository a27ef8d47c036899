// Package text reads text as people, editors and spreadsheets save it.
package text

import (
	"bufio"
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"iter"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	textunicode "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
)

// NewReader gives a stream of UTF-8, UTF-16 or UTF-32 as UTF-8, without its byte-order mark. Our texts
// begin with ASCII, so where the zero bytes fall reveals UTF-16 even without a mark.
func NewReader(r io.Reader) io.Reader {
	in := bufio.NewReader(r)
	head, _ := in.Peek(2) // any failure comes again with the next read
	if len(head) == 2 && (head[0] >= 0xef || head[0] == 0) {
		head, _ = in.Peek(4)
	}
	startsWith := func(mark string) bool { return bytes.HasPrefix(head, []byte(mark)) }
	switch {
	case len(head) < 2:
	case startsWith("\xef\xbb\xbf"):
		_, _ = in.Discard(3)
	case startsWith("\xff\xfe\x00\x00"), startsWith("\x00\x00\xfe\xff"):
		return transform.NewReader(in, utf32.UTF32(utf32.LittleEndian, utf32.UseBOM).NewDecoder())
	case startsWith("\xff\xfe"), startsWith("\xfe\xff"), head[0] != 0 && head[1] == 0:
		return transform.NewReader(in, textunicode.UTF16(textunicode.LittleEndian, textunicode.UseBOM).NewDecoder())
	case head[0] == 0 && head[1] != 0:
		return transform.NewReader(in, textunicode.UTF16(textunicode.BigEndian, textunicode.IgnoreBOM).NewDecoder())
	}
	return in
}

// ErrTooLarge is returned for a text above its limit, and wrapped for such a line.
var ErrTooLarge = errors.New("too large")

// ReadAll returns a whole text of up to maxBytes as UTF-8.
func ReadAll(r io.Reader, maxBytes int64) ([]byte, error) {
	limited := &io.LimitedReader{R: r, N: maxBytes + 1}
	all, err := io.ReadAll(NewReader(limited))
	if err == nil && limited.N == 0 {
		err = ErrTooLarge
	}
	if !utf8.Valid(all) {
		all = []byte(fromLegacy(string(all)))
	}
	// Files from memory cards and DOS can end in padding or Ctrl-Z.
	return bytes.TrimRight(bytes.TrimLeft(all, "\ufeff"), "\x00\x1a"), err
}

// fromLegacy takes each byte that is not UTF-8 for Windows-1252, in which Excel saves CSV in western Europe
// and the Americas. Nothing marks a code page, so names in another come out as other letters.
func fromLegacy(s string) string {
	if utf8.ValidString(s) {
		return s
	}
	var b strings.Builder
	for len(s) > 0 {
		r, size := utf8.DecodeRuneInString(s)
		if r == utf8.RuneError && size == 1 {
			r = charmap.Windows1252.DecodeByte(s[0])
		}
		b.WriteRune(r)
		s = s[size:]
	}
	return b.String()
}

// Trim removes white space of any kind, stray byte-order marks and end-of-file padding.
func Trim(s string) string { return strings.TrimFunc(s, isBlank) }

func isBlank(r rune) bool {
	return unicode.IsSpace(r) || r == '\ufeff' || r == '\u200b' || r == 0 || r == 0x1a
}

// MaxLineBytes is the limit for a line.
const MaxLineBytes = 1 << 20

// Line is a line that is not blank, without its ending. Number counts from 1.
type Line struct {
	Number int
	Text   string
}

// Lines gives each line as soon as it ends, in LF, CRLF or CR. After a line that is too large it goes
// on; after any other error it stops.
func Lines(r io.Reader) iter.Seq2[Line, error] {
	return func(yield func(Line, error) bool) {
		in, number, afterCR := bufio.NewReaderSize(NewReader(r), 1<<16), 1, false
		var line []byte
		end := func() bool {
			l, size := Line{number, fromLegacy(string(line))}, len(line)
			number, line = number+1, line[:0]
			if size > MaxLineBytes {
				return yield(Line{Number: l.Number}, fmt.Errorf("%w, at over %d MiB; is this a text file?", ErrTooLarge, MaxLineBytes>>20))
			}
			return Trim(l.Text) == "" || yield(l, nil)
		}
		for {
			if _, err := in.Peek(1); err != nil {
				if end() && !errors.Is(err, io.EOF) {
					yield(Line{Number: number}, err)
				}
				return
			}
			held, _ := in.Peek(in.Buffered())
			at := bytes.IndexAny(held, "\r\n")
			if at < 0 {
				at = len(held)
			}
			line = append(line, held[:min(at, MaxLineBytes+1-len(line))]...)
			if at < len(held) && (at > 0 || !afterCR || held[0] != '\n') && !end() {
				return
			}
			afterCR = at < len(held) && held[at] == '\r'
			_, _ = in.Discard(min(at+1, len(held)))
		}
	}
}

// ParseHex reads bytes in hex, in either case, with or without 0x, quotes, spaces, colons, commas or dashes.
func ParseHex(s string) ([]byte, error) {
	var data []byte
	for group := range strings.FieldsFuncSeq(strings.ToLower(s), func(r rune) bool { return isBlank(r) || strings.ContainsRune(`:,-"'`, r) }) {
		digits, marked := strings.CutPrefix(group, "0x")
		if marked && len(digits) == 1 {
			digits = "0" + digits
		}
		var err error
		if data, err = hex.AppendDecode(data, []byte(strings.ReplaceAll(digits, "0x", ""))); err != nil {
			return nil, fmt.Errorf("%.40q is not hex, with two digits for each byte", Trim(s))
		}
	}
	return data, nil
}
