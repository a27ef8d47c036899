package combine

import (
	"slices"

	"github.com/dechirp/dechirp/chirp"
)

// member is a copy in a group. Its symbol i + shift is the group's symbol i: without a header, a
// receiver may miscount where the data start.
type member struct {
	*chirp.Frame
	heard *Heard
	shift int
	// isBroken says that the copy lost its place in the frame, or heard another's chirps. It has no say in the sum.
	isBroken bool
}

// group is the copies of one frame, the best first.
type group []member

// maxSummed bounds the work on one frame. Copies beyond it are the worst, and are left out of the sum.
const maxSummed = 16

func newGroup(copies []*Heard) (g group) {
	copies = slices.SortedStableFunc(slices.Values(copies), byMerit)
	var leader *chirp.Frame
	for _, h := range copies {
		m := member{Frame: h.view, heard: h}
		switch {
		case isBare(h.view):
		case leader == nil:
			leader = h.view
		case h.SF != leader.SF: // both matched a copy that names none
			m.isBroken = true
		case h.CRC != chirp.CRCOK: // two passes are weighed against each other in the verdict
			var logOdds float64
			m.shift, logOdds = lineUp(leader, h.view)
			m.isBroken = logOdds <= 0
		}
		g = append(g, m)
	}
	return g.withBrokenLast()
}

// withSymbols returns the copies that go into the sum. A stock gateway's has only bytes.
func (g group) withSymbols() (soft group) {
	for _, m := range g {
		if !isBare(m.Frame) && !m.isBroken && len(soft) < maxSummed {
			soft = append(soft, m)
		}
	}
	return soft
}

func (g group) canBeSummed() bool { return len(g) > 1 }
