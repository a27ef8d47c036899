package story

import "fmt"

// Standing says what a kind of finding means for the test.
type Standing string

// The standings.
const (
	// Fault fails the test.
	Fault Standing = "fault"
	// Chance is what no receiver can avoid. It fails the test past its bound.
	Chance Standing = "chance"
	// Known is a fault that is yet to be mended. Once it is, its kind becomes a Fault.
	Known Standing = "known"
	// Declared is what the record itself calls uncertain, or the docs say will differ.
	Declared Standing = "declared"
)

// Kind is a kind of finding.
type Kind struct {
	Law      int
	Name     string
	Standing Standing
	// OneIn bounds a chance: it may befall one frame in so many of those sent.
	OneIn int
}

var (
	// Of wrong candidates 1 in 65,536 passes, and the repair of a damaged frame tries many.
	passedCRC = Kind{3, "a wrong payload passes its CRC", Chance, 2000}
	// Without a map, ReDCoS gives wrong data for about 1% of the frames that are beyond repair.
	passedReDCoS = Kind{3, "wrong data passes ReDCoS's check", Chance, 1000}
	// Probabilities are rounded for the wire and for JSON, which tips a frame that is on the edge.
	flipped = Kind{1, "a frame at the limit flips when its map is packed", Chance, 500}

	falseLabel       = Kind{Law: 3, Name: "a network's label on other traffic", Standing: Known}
	macZeros         = Kind{Law: 3, Name: "zeros for a MAC-only uplink", Standing: Known}
	afterReset       = Kind{Law: 3, Name: "units after a reset that keeps the counter", Standing: Known}
	neighboursReDCoS = Kind{Law: 3, Name: "ReDCoS data from a neighbour's sound frame", Standing: Known}
	insideUplink     = Kind{Law: 1, Name: "a code inside the encrypted uplink is not read", Standing: Known}

	unconfirmed = Kind{Law: 3, Name: "an unconfirmed unit that was not sent", Standing: Declared}

	routeFailed = Kind{Law: 1, Name: "a route fails", Standing: Fault}
	sharedPlace = Kind{Law: 3, Name: "two units at one counter of a session", Standing: Fault}
)

func fault(law int, format string, args ...any) Kind {
	return Kind{Law: law, Name: fmt.Sprintf(format, args...), Standing: Fault}
}

func notSent(a Aspect) Kind { return fault(3, "%v that were not sent", a) }

func twice(a Aspect) Kind { return fault(3, "%v given twice", a) }

func missing(a Aspect) Kind { return fault(3, "plain %v missing", a) }

// Finding is one breach of a law.
type Finding struct {
	Kind
	Seed uint64
	// Routes are the one that breached it, and any that it was held against.
	Routes []string
	// Fact is what was wrong or missing, and Note what else is known of it.
	Fact, Note string
}

func (f Finding) String() string {
	return fmt.Sprintf("story %d, law %d, %s (%s): %q: %s %s", f.Seed, f.Law, f.Name, f.Standing, f.Routes, f.Fact, f.Note)
}

// Failure is the finding for a route that did not run to its end.
func (s *Story) Failure(route string, err error) Finding {
	return Finding{Kind: routeFailed, Seed: s.Seed, Routes: []string{route}, Fact: err.Error()}
}
