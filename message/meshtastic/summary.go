package meshtastic

import (
	"fmt"
	"slices"
	"strings"

	"github.com/dechirp/dechirp/internal/textio/text"
	"github.com/dechirp/dechirp/message/internal/fix"
)

// Summary has a line for the header, and one for the message if it could be read.
// It is for people, and its wording may change.
func (p *Packet) Summary() []string {
	header := fmt.Sprintf("Meshtastic from %s to %s, id %08x, %d of %d hops left", p.From, p.To, p.ID, p.HopLimit, p.HopStart)
	switch {
	case p.IsDirect():
		return []string{header, "a direct message, which only its two ends can read"}
	case p.Data == nil:
		return []string{header, fmt.Sprintf("on a channel with hash %02x, whose key is not known", p.ChannelHash)}
	case p.Channel == "":
		return []string{header, p.describe()}
	}
	return []string{header, p.Channel + ": " + p.describe()}
}

func (d *Data) describe() string {
	var parts []string
	add := func(has bool, format string, values ...any) {
		if has {
			parts = append(parts, fmt.Sprintf(format, values...))
		}
	}
	reading := func(value *float32, format string) {
		if value != nil {
			parts = append(parts, fmt.Sprintf(format, *value))
		}
	}

	for _, s := range []string{d.Text, d.LongName, d.ShortName, d.Name, d.Description} {
		add(s != "", "%s", text.Quote(s))
	}
	add(d.Role != "", "%s", d.Role)
	if d.Position != nil {
		parts = append(parts, fix.Describe(d.Position))
	}
	if d.BatteryPercent != nil {
		add(*d.BatteryPercent <= 100, "battery %d%%", *d.BatteryPercent)
		add(*d.BatteryPercent > 100, "on mains power")
	}
	reading(d.VoltageV, "%.3g V")
	reading(d.ChannelUsePercent, "channel %.3g%% busy")
	reading(d.TemperatureC, "%.3g °C")
	reading(d.HumidityPercent, "humidity %.3g%%")
	reading(d.PressureHPa, "%.5g hPa")
	add(d.Error == "none", "acknowledges %08x", d.RequestID)
	add(d.Error != "none" && d.Error != "", "%s for %08x", d.Error, d.RequestID)
	add(len(d.Route) > 0, "by %s", strings.Join(d.Route, " "))
	add(len(d.RouteBack) > 0, "back by %s", strings.Join(d.RouteBack, " "))
	for _, n := range d.Neighbours {
		add(true, "%s at %.3g dB", n.Node, n.SNRdB)
	}
	add(d.Payload != "", "bytes %s", d.Payload)

	kind := strings.ReplaceAll(d.Type, "_", " ")
	if kind == "" {
		kind = fmt.Sprint("port ", d.Port)
	}
	return strings.Join(slices.DeleteFunc([]string{kind, strings.Join(parts, ", ")}, func(s string) bool { return s == "" }), " ")
}
