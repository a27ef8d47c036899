package coding

const (
	// longPassRate is how often a wrong payload passes the 16-bit CRC, with a margin of four for errors
	// that are not random.
	longPassRate = 4.0 / 65536
	// The last two bytes enter the CRC by plain XOR, and share their chirps with it. An error there
	// passes as often as a chirp takes one given value, which is once in 32 times at SF5.
	longTailNibbles, longTailPassRate = 4, 1.0 / 32
	// maxPathSteps bounds a search to a few milliseconds.
	maxPathSteps = 300_000
	// Each round follows paths down to a lower probability. Below the last, none could be believed.
	firstPathFloor, lastPathFloor, pathFloorRatio = 1e-2, 1e-9, 30
	// rivalFloor, against the best path that passes, is where its rivals stop mattering.
	rivalFloor = 1e-4
)

// pathSearch looks through a trellis for the paths whose CRC holds.
type pathSearch struct {
	*trellis
	path, best, found []uint8

	floor                     float64
	visits                    int
	passed, untried, bestMass float64
}

// run returns the likeliest path whose CRC holds and its posterior, which is 0 if there is none. unseen is
// the weight of the readings outside the trellis that would pass, over that of all inside it.
func (s *pathSearch) run(t *trellis, unseen float64) (nibbles []uint8, posterior float64) {
	if t.nodes[0].likeliest < longPassRate { // even the best path would more likely pass by chance
		return nil, 0
	}
	s.trellis, s.visits = t, 0
	s.path = append(s.path[:0], make([]uint8, t.layout.nibbles())...)
	for s.floor = firstPathFloor; s.floor > lastPathFloor; s.floor /= pathFloorRatio {
		s.passed, s.untried, s.bestMass = 0, 0, 0
		s.visit(0, 0, 0, 1)
		if s.visits > maxPathSteps { // an unfinished round may have missed a rival
			break
		}
		if s.bestMass > 0 {
			posterior = s.bestMass / (s.passed + s.untried*longPassRate + unseen)
			s.found = append(s.found[:0], s.best...)
		}
		if s.floor < s.bestMass*rivalFloor {
			break
		}
	}
	return s.found, posterior
}

// visit goes on from a node at step n. The tail is searched in full, since its rivals pass so often.
func (s *pathSearch) visit(n, node int, syndrome uint16, mass float64) {
	s.visits++
	if n == len(s.path) {
		s.passed += mass
		if mass > s.bestMass {
			s.bestMass, s.best = mass, append(s.best[:0], s.path...)
		}
		return
	}

	intoCRC := n - 2*s.layout.Length
	for _, e := range s.edgesFrom(node) {
		ahead := mass * e.weight * s.nodes[e.to].backward
		switch {
		case s.visits > maxPathSteps:
			return
		case intoCRC >= 0 && e.nibble != uint8(syndrome>>(4*intoCRC)&15):
		case intoCRC < -longTailNibbles && ahead < s.floor:
			s.untried += ahead
		default:
			s.path[n] = e.nibble
			s.visit(n+1, int(e.to), syndrome^s.layout.syndrome(n, e.nibble), mass*e.weight)
		}
	}
}
