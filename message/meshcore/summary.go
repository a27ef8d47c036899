package meshcore

import (
	"fmt"
	"strings"

	"github.com/dechirp/dechirp/internal/textio/text"
	"github.com/dechirp/dechirp/message/internal/fix"
)

// Summary has a line for the clear fields, and one for what an advert or a channel's message says.
// It is for people, and its wording may change.
func (p *Packet) Summary() []string {
	const keyDigits = 12 // enough to tell nodes apart
	header := fmt.Sprintf("MeshCore %s, %s, %s", strings.ReplaceAll(p.Type, "_", " "), p.Route, text.Count(p.Hops, "hop"))
	for _, field := range [][2]string{
		{"path", strings.Join(p.Path, " ")}, {"from", p.From}, {"to", p.To}, {"node", p.PublicKey[:min(len(p.PublicKey), keyDigits)]},
		{"signature", p.Signature}, {"checksum", p.Checksum}, {"kind", p.Control}, {"tag", p.Tag},
	} {
		if field[1] != "" {
			header += ", " + field[0] + " " + field[1]
		}
	}

	switch {
	case p.Signature == "ok":
		said := strings.TrimSpace(p.Role + " " + text.Quote(p.Name))
		if p.Position != nil {
			said += " " + fix.Describe(p.Position)
		}
		return []string{header, said}
	case p.DataType != nil:
		return []string{header, fmt.Sprintf("%s: data of type %d, bytes %s", p.Channel, *p.DataType, p.Payload)}
	case p.Sender != "":
		return []string{header, fmt.Sprintf("%s: %s says %s", p.Channel, text.Quote(p.Sender), text.Quote(p.Text))}
	case p.Channel != "":
		return []string{header, p.Channel + ": " + text.Quote(p.Text)}
	case p.ChannelHash != "":
		return []string{header, fmt.Sprintf("on a channel with hash %s, whose key is not known", p.ChannelHash)}
	}
	return []string{header}
}
