package combine

import (
	"cmp"
	"math"
	"slices"

	"github.com/dechirp/dechirp/chirp"
)

// anchor is a frame that two receivers both read.
type anchor struct{ timeS, offsetS float64 }

// Align moves one receiver's copies onto the clock of another's, by the payloads that each read exactly
// once. It reports false, and changes nothing, unless two such frames in a row agree on the offset.
func Align(copies, reference []Copy) bool {
	const scatterS, clockError = 2e-3, 200e-6
	theirs := uniqueTimes(reference)
	var all, agreed []anchor
	for payload, timeS := range uniqueTimes(copies) {
		if theirS, shared := theirs[payload]; shared {
			all = append(all, anchor{timeS, theirS - timeS})
		}
	}
	byTime := func(a, b anchor) int { return cmp.Or(cmp.Compare(a.timeS, b.timeS), cmp.Compare(a.offsetS, b.offsetS)) }
	slices.SortFunc(all, byTime)
	for i := 1; i < len(all); i++ {
		if a, b := all[i-1], all[i]; math.Abs(a.offsetS-b.offsetS) < scatterS+clockError*(b.timeS-a.timeS) {
			agreed = append(agreed, a, b)
		}
	}
	for i := range copies {
		if len(agreed) > 0 {
			next, _ := slices.BinarySearchFunc(agreed, anchor{timeS: copies[i].TimeS}, byTime)
			copies[i].TimeS += agreed[min(next, len(agreed)-1)].offsetS
		}
	}
	return len(agreed) > 0
}

func uniqueTimes(copies []Copy) map[string]float64 {
	times, counts := map[string]float64{}, map[string]int{}
	for i := range copies {
		if c := &copies[i]; c.CRC == chirp.CRCOK || c.CRC == chirp.CRCNone {
			payload := string(c.Payload)
			if times[payload], counts[payload] = syncTimeS(&c.Frame), counts[payload]+1; counts[payload] > 1 {
				delete(times, payload)
			}
		}
	}
	return times
}
