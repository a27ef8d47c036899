package message

import (
	"encoding/hex"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/dechirp/dechirp/internal/textio/text"
)

// printable returns the text that bytes spell, without the line ending or the zeros that C programs leave
// after it. It is empty if they spell none, or have fewer than minBytes.
func printable(data []byte, minBytes int) string {
	const joiner, nonJoiner = '\u200d', '\u200c' // emoji and some scripts need them
	s := strings.ReplaceAll(strings.TrimRight(string(data), "\r\n\x00"), "\r\n", "\n")
	isUnprintable := func(r rune) bool {
		return !unicode.IsGraphic(r) && r != '\n' && r != '\t' && r != joiner && r != nonJoiner
	}
	if len(s) < minBytes || !utf8.ValidString(s) || strings.ContainsFunc(s, isUnprintable) {
		return ""
	}
	return s
}

// unlikelyBytes of binary data are all printable by chance 2 times in 100.
const unlikelyBytes = 4

// plainText also looks behind the header of a broadcast by the RadioHead library: to, from, id, flags.
func plainText(payload []byte) string {
	const radioHeadBytes, everyone = 4, 0xff
	if len(payload) > radioHeadBytes && payload[0] == everyone && payload[1] == everyone {
		return printable(payload[radioHeadBytes:], unlikelyBytes)
	}
	return printable(payload, 2)
}

// WithText adds to hex the text that it spells, if any.
func WithText(digits string) string {
	data, _ := hex.DecodeString(digits)
	if s := printable(data, unlikelyBytes); s != "" {
		return digits + " " + text.Quote(s)
	}
	return digits
}
