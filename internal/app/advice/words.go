package advice

import (
	"fmt"
	"strings"

	"github.com/dechirp/dechirp/internal/app/advice/daremodel"
	"github.com/dechirp/dechirp/internal/app/advice/linkmodel"
	"github.com/dechirp/dechirp/internal/textio/text"
)

func (r Request) describe(a daremodel.Advice) string {
	var b strings.Builder
	switch {
	case !a.Reached:
		fmt.Fprintf(&b, "No setting reaches %.6g%%. The closest is %s, which delivers %.2f%%.\n", 100*a.Target, a.Codec, 100*a.Recovery)
	case a.Window == 0:
		fmt.Fprintf(&b, "No code is needed: %.2f%% of the data arrives, for a target of %.6g%%.\n", 100*a.Recovery, 100*a.Target)
	default:
		fmt.Fprintf(&b, "Use --codec %s: rate %s, window %d delivers %.2f%% of the data, for a target of %.6g%%.\n",
			a.Codec, a.Rate, a.Window, 100*a.Recovery, 100*a.Target)
	}
	fmt.Fprintf(&b, "%d of %s arrived (%.1f%% lost), in %s.", a.Received, text.Count(int(a.Sent), "frame"), 100*a.Loss, text.Count(a.Sessions, "session"))
	if a.Hurst != nil {
		fmt.Fprintf(&b, " Hurst exponent %.2f: %s.", *a.Hurst, map[bool]string{true: "bursty", false: "not bursty"}[*a.Hurst > daremodel.BurstyHurst])
	}
	if a.BeyondReach > 0 {
		fmt.Fprintf(&b, "\n%.1f%% of the frames fell in outages too long for any window.", 100*float64(a.BeyondReach)/float64(a.Sent))
	}
	if a.Target < 1 && float64(a.Sent)*(1-a.Target) < 10 {
		fmt.Fprintf(&b, "\nThat is few frames for this target; about %.0f would give firm advice.", 10/(1-a.Target))
	}
	if a.Window > 0 {
		fmt.Fprintf(&b, "\nRecovered data comes %.1f frames late on average.", a.DelayFrames)
	}
	if a.TooLong > 0 {
		fmt.Fprintf(&b, "\nLeft out: %s whose payload is over the %d bytes that LoRaWAN allows at SF%d in Europe.", text.Count(a.TooLong, "rate"), a.MaxPayloadBytes, r.SF)
	}
	if a.PayloadBytes > daremodel.MaxPayloadBytesUS(r.SF) && r.SF <= 10 {
		fmt.Fprintf(&b, "\nUS915 allows only %d bytes at SF%d, and this payload has %d.", daremodel.MaxPayloadBytesUS(r.SF), r.SF, a.PayloadBytes)
	}
	return b.String()
}

// tabulate lines its cells up itself, unless they are to be fitted to a window.
func (r Request) tabulate(a daremodel.Advice, fitted bool) string {
	var b strings.Builder
	cell := func(width int, format string, value any) {
		if fitted {
			fmt.Fprintf(&b, "\t"+format, value)
		} else {
			fmt.Fprintf(&b, " %*s", width, fmt.Sprintf(format, value))
		}
	}
	fmt.Fprintf(&b, "\n\nData delivered, by window; cost of a LoRaWAN frame with %s of data at SF%d:\nRATE", text.Count(r.UnitBytes, "byte"), r.SF)
	cell(11, "%s", "AIRTIME ms")
	cell(10, "%s", "ENERGY mJ")
	for _, window := range daremodel.Windows {
		cell(7, "%d", window)
	}
	for _, o := range a.Options {
		if o.Window <= 1 {
			fmt.Fprintf(&b, "\n%-4s", o.Rate)
			cell(11, "%.1f", 1e3*o.AirtimeS)
			cell(10, "%.2f", 1e3*o.EnergyJ)
		}
		cell(7, "%.2f%%", 100*o.Recovery)
	}
	return b.String() + "\n"
}

func (r Request) describeLink(a linkmodel.Advice) string {
	var b strings.Builder
	fmt.Fprintf(&b, "Of %s at SF%d, nine in ten had %.1f dB or more. There, noise alone makes a stock radio misread %.2f%% of the chirps.\n",
		text.Count(a.Link.Frames, "frame"), a.Link.SF, a.Link.SNRdB, 100*a.Link.SymbolErrorRate)
	for _, c := range []struct {
		name, use string
		*linkmodel.Code
	}{{"ECRLoRa", "With several receivers", a.ECR}, {"ReDCoS", "With one", a.ReDCoS}} {
		if c.Code == nil {
			fmt.Fprintf(&b, "%s cannot carry %s.\n", c.name, text.Count(r.UnitBytes, "byte"))
		} else {
			fmt.Fprintf(&b, "%s, use --codec %s, which sends %s as %d.\n", c.use, c.Codec, text.Count(r.UnitBytes, "byte"), c.PayloadBytes)
		}
	}
	return b.String()
}
