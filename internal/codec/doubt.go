package codec

import (
	"math"

	"github.com/dechirp/dechirp/chirp"
)

// worstDoubt is the most doubt with which a frame is read when no code within it has a check.
const worstDoubt = 0.01

// doubtOf returns the chance that a payload is wrong, by its byte map, and 0 if it has none. Under a CRC
// that holds, bytes are wrong together or not at all; with no CRC, each is another risk.
func doubtOf(f *chirp.Frame) (doubt float64) {
	for _, p := range f.ErrorMap.BytePError {
		if f.CRC == chirp.CRCOK {
			doubt = max(doubt, p)
		} else {
			doubt += p
		}
	}
	return doubt
}

func isBelieved(f *chirp.Frame) bool { return f.CRC != chirp.CRCBad && doubtOf(f) <= worstDoubt }

// wasMisheardAs reports whether a copy with other data is the group's frame all the same, and passed its
// CRC by chance: it came at the same moment, is less sure of itself, and differs in few bytes.
func (g *group) wasMisheardAs(c heardCopy) bool {
	const (
		beyondDoubt    = 1e-6 // so sure a copy is likelier to be of another sender's frame
		mostWrongShare = 0.25 // of its bytes; a chance pass changes one block or two
	)
	if !c.HasTime || math.Abs(c.TimeS-g.timeS) >= sameMomentS || c.doubt <= max(g.doubt, beyondDoubt) {
		return false
	}
	differing := 0
	for i := range c.data {
		if c.data[i] != g.data[i] {
			differing++
		}
	}
	return float64(differing) <= mostWrongShare*float64(len(c.data))
}
