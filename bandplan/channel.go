package bandplan

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/dechirp/dechirp/chirp"
)

// Fits reports whether a channel lies wholly inside a band. One of unknown width counts as 125 kHz.
func Fits(c chirp.Channel, centerHz, widthHz float64) bool {
	return math.Abs(c.FreqHz-centerHz)+cmp.Or(c.BandwidthHz, 125e3)/2 <= widthHz/2+1
}

// Describe lists channels in MHz.
func Describe(channels []chirp.Channel) string {
	var names []string
	for _, c := range slices.SortedStableFunc(slices.Values(channels), func(a, b chirp.Channel) int { return cmp.Compare(a.FreqHz, b.FreqHz) }) {
		name := strconv.FormatFloat(c.FreqHz/1e6, 'f', -1, 64)
		if c.BandwidthHz > 125e3 {
			name += fmt.Sprintf(" (%g kHz)", c.BandwidthHz/1e3)
		}
		names = append(names, name)
	}
	return strings.Join(names, ", ") + " MHz"
}
