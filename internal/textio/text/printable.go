package text

import (
	"encoding/hex"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Printable returns the text that bytes spell, without the line ending or the zeros that C programs leave
// after it. It is empty if they spell none, or have fewer than minBytes.
func Printable(data []byte, minBytes int) string {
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

// UnlikelyBytes of binary data are all printable by chance 2 times in 100.
const UnlikelyBytes = 4

// HexWithText adds to hex the text that it spells, if any.
func HexWithText(digits string) string {
	data, _ := hex.DecodeString(digits)
	if s := Printable(data, UnlikelyBytes); s != "" {
		return digits + " " + Quote(s)
	}
	return digits
}
