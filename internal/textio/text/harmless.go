package text

import (
	"strings"
	"unicode"
)

// IsHarmful reports whether a character could steer a terminal, or change the order in which a line is read.
func IsHarmful(r rune) bool {
	return unicode.In(r, unicode.Cc, unicode.Bidi_Control, unicode.Zl, unicode.Zp)
}

// Harmless makes one line of a stranger's bytes. Each harmful character, and each byte that is not UTF-8, becomes U+FFFD.
func Harmless(s string) string { return harmlessBut("", s) }

// HarmlessLines is Harmless, but keeps line feeds and tabs. Whatever shows the result must escape those.
func HarmlessLines(s string) string { return harmlessBut("\n\t", strings.ReplaceAll(s, "\r\n", "\n")) }

func harmlessBut(kept, s string) string {
	return strings.Map(func(r rune) rune {
		if IsHarmful(r) && !strings.ContainsRune(kept, r) {
			return unicode.ReplacementChar
		}
		return r
	}, s)
}

var quotes = strings.NewReplacer(`\`, `\\`, `"`, `\"`, "\n", `\n`, "\t", `\t`)

// Quote is strconv.Quote for text that people read: it leaves whole the emoji and scripts that need joiners.
func Quote(s string) string { return `"` + Harmless(quotes.Replace(s)) + `"` }
