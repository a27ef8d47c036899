package main

import (
	"fmt"
	"strings"

	"github.com/dechirp/dechirp/internal/app/advice/linkmodel"
	"github.com/dechirp/dechirp/internal/textio/text"
)

func (f adviseFlags) describeLink(a linkmodel.Advice) string {
	var b strings.Builder
	fmt.Fprintf(&b, "Of %s at SF%d, nine in ten had %.1f dB or more. There, noise alone makes a stock radio misread %.2f%% of the chirps.\n",
		text.Count(a.Link.Frames, "frame"), a.Link.SF, a.Link.SNRdB, 100*a.Link.SymbolErrorRate)
	for _, c := range []struct {
		name, use string
		*linkmodel.Code
	}{{"ECRLoRa", "With several receivers", a.ECR}, {"ReDCoS", "With one", a.ReDCoS}} {
		if c.Code == nil {
			fmt.Fprintf(&b, "%s cannot carry %s.\n", c.name, text.Count(f.UnitBytes, "byte"))
		} else {
			fmt.Fprintf(&b, "%s, use --codec %s, which sends %s as %d.\n", c.use, c.Codec, text.Count(f.UnitBytes, "byte"), c.PayloadBytes)
		}
	}
	return b.String()
}
