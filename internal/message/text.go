package message

import (
	"encoding/hex"
	"fmt"
)

// IsText reports whether a payload is all printable ASCII, and too long for that to be likely by chance.
func IsText(payload []byte) bool {
	for _, b := range payload {
		if b < ' ' || b > '~' {
			return false
		}
	}
	return len(payload) >= 4
}

// WithText adds to hex the text that it spells, if any.
func WithText(digits string) string {
	if data, _ := hex.DecodeString(digits); IsText(data) {
		return fmt.Sprintf("%s %q", digits, data)
	}
	return digits
}
