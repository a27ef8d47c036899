// Package aprs reads LoRa-APRS, which is three bytes and then a line in the style of a TNC2's monitor:
//
//	3c ff 01 │ SOURCE>DESTINATION,PATH…:INFORMATION
//
// A line has at most 252 bytes, an address 9 characters, and a path 8 addresses.
package aprs

import (
	"fmt"
	"regexp"
	"strings"
	"sync"
	"unicode/utf8"

	"github.com/dechirp/dechirp/internal/textio/text"
	"github.com/dechirp/dechirp/message/geo"
	"github.com/dechirp/dechirp/message/internal/fix"
)

// Prefix marks the packets.
const Prefix = "<\xff\x01"

// Packet is what a line says. Each kind of report fills the fields that it has.
type Packet struct {
	// Source is the sender's call, and Destination mostly names its software.
	Source      string `json:"source"`
	Destination string `json:"destination"`
	// Path has the digipeaters, with * after the last one that was used.
	Path []string `json:"path,omitempty"`
	// TNC2 is the whole line. A byte that cannot be shown is written like <0x1c>.
	TNC2 string `json:"tnc2"`

	// Object is set where the position is that of a thing that the source reports, and not its own.
	Object string `json:"object,omitempty"`
	*geo.Position
	// Symbol is the table and the code of the map's icon, like />.
	Symbol string `json:"symbol,omitempty"`
	// CourseDeg, from north, and SpeedKmH are nil unless they were sent.
	CourseDeg *float64 `json:"course_deg,omitempty"`
	SpeedKmH  *float64 `json:"speed_km_h,omitempty"`

	// Text is that of a message to To, or of a status.
	To   string `json:"to,omitempty"`
	Text string `json:"text,omitempty"`
}

var addresses = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`^([A-Za-z0-9-]{1,9})>([A-Za-z0-9-]{1,9})((?:,[A-Za-z0-9-]{1,9}\*?){0,8}):`)
})

// split returns a packet's addresses and its information field, as it was sent but for the line's end.
func split(payload []byte) (p *Packet, information string) {
	line, marked := strings.CutPrefix(string(payload), Prefix)
	if !marked {
		return nil, ""
	}
	line = strings.TrimRight(line, "\r\n\x00")
	parts := addresses().FindStringSubmatch(line)
	if parts == nil {
		return nil, ""
	}
	return &Packet{Source: parts[1], Destination: parts[2], Path: strings.Split(parts[3], ",")[1:], TNC2: shown(line)}, line[len(parts[0]):]
}

func shown(line string) string {
	var b strings.Builder
	for len(line) > 0 {
		r, size := utf8.DecodeRuneInString(line)
		if text.IsHarmful(r) || r == utf8.RuneError && size == 1 {
			for _, c := range []byte(line[:size]) {
				fmt.Fprintf(&b, "<0x%02x>", c)
			}
		} else {
			b.WriteRune(r)
		}
		line = line[size:]
	}
	return b.String()
}

// Read returns nil unless the payload is a packet.
func Read(payload []byte) *Packet {
	const timeBytes, nameBytes = 7, 9
	p, information := split(payload)
	if information == "" {
		return p
	}

	rest := information[1:]
	after := func(bytes int) string { return rest[min(bytes, len(rest)):] }
	switch information[0] {
	case '!', '=':
		p.readPosition(rest)
	case '/', '@':
		p.readPosition(after(timeBytes))
	case '`', '\'', 0x1c, 0x1d:
		p.readMicE(rest)
	case ';': // name 9 │ alive or killed │ time │ position
		if p.readPosition(after(nameBytes + 1 + timeBytes)); p.Position != nil {
			p.Object = objectName(rest[:nameBytes])
		}
	case ')': // name 3 to 9 │ alive or killed │ position
		if end := strings.IndexAny(rest, "!_"); end >= 3 && end <= nameBytes {
			p.Object = objectName(rest[:end])
			p.readPosition(after(end + 1))
		}
	case ':': // addressee 9 │ : │ text │ {number, perhaps
		if strings.HasPrefix(after(nameBytes), ":") {
			said, _, _ := strings.Cut(after(nameBytes+1), "{")
			p.To, p.Text = text.Harmless(strings.TrimSpace(rest[:nameBytes])), text.Harmless(said)
		}
	case '>':
		p.Text = text.Harmless(rest)
	}
	return p
}

// objectName is never empty, or the object would pass for its source.
func objectName(padded string) string {
	if name := strings.TrimSpace(padded); name != "" {
		return text.Harmless(name)
	}
	return "?"
}

// Relays returns the addresses of the path that have passed the packet on.
func (p *Packet) Relays() (used []string) {
	for i, address := range p.Path {
		if strings.HasSuffix(address, "*") {
			used = used[:0]
			for _, earlier := range p.Path[:i+1] {
				used = append(used, strings.TrimSuffix(earlier, "*"))
			}
		}
	}
	return used
}

// Summary has the line, and one for its position. It is for people, and its wording may change.
func (p *Packet) Summary() []string {
	lines := []string{"APRS " + p.TNC2}
	if p.Position == nil {
		return lines
	}
	where := p.Source
	if p.Object != "" {
		where = text.Quote(p.Object)
	}
	if where += " " + fix.Describe(p.Position); p.SpeedKmH != nil && *p.SpeedKmH > 0 {
		where += fmt.Sprintf(", at %.0f km/h", *p.SpeedKmH)
	}
	return append(lines, where)
}
