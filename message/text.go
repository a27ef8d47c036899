package message

import "github.com/dechirp/dechirp/internal/textio/text"

// plainText also looks behind the header of a broadcast by the RadioHead library: to, from, id, flags.
func plainText(payload []byte) string {
	const radioHeadBytes, everyone = 4, 0xff
	if len(payload) > radioHeadBytes && payload[0] == everyone && payload[1] == everyone {
		return text.Printable(payload[radioHeadBytes:], text.UnlikelyBytes)
	}
	return text.Printable(payload, 2)
}
