package pipeline

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/dechirp/dechirp/recovery/dare"
)

// heardLife returns random units, and their uplinks from a counter on, one a second.
func heardLife(rng *rand.Rand, first uint32, count int, start Moment) (sent [][]byte, uplinks []Uplink) {
	e := dare.Encoder{Params: dare.Params{Rate: dare.Rate1of2, Window: 8}}
	for counter := range first + uint32(count) {
		unit := random(rng, 8)
		frame := must(e.Encode(counter, unit))
		if counter >= first {
			sent = append(sent, unit)
			uplinks = append(uplinks, Uplink{FCnt: counter, Data: frame, How: HowIntact, DaRe: true, Heard: &Moment{start.TimeS + float64(counter-first), start.Air}})
		}
	}
	return sent, uplinks
}

func TestTimesOnTheAirTellLivesAndDaysApart(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	old, before := heardLife(rng, 40, 10, Moment{0, 1})
	young, after := heardLife(rng, 0, 20, Moment{10, 1})
	for i := range after[6:] {
		after[6+i].Heard = &Moment{float64(i) + 0.5, 2} // the next day's recording
	}
	inTurn := slices.Concat(before, after)
	together := slices.SortedStableFunc(slices.Values(inTurn), func(a, b Uplink) int { return int(2 * (a.Heard.TimeS - b.Heard.TimeS)) })

	for name, uplinks := range map[string][]Uplink{"in turn": inTurn, "together": together} {
		units := Units(uplinks)
		for session, sent := range [][][]byte{old, young} {
			for i, data := range sent {
				same := slices.DeleteFunc(slices.Clone(units), func(u Unit) bool { return !bytes.Equal(u.Data, data) })
				if len(same) != 1 || same[0].Session != uint32(session) {
					t.Errorf("%s: unit %d of life %d came %d times, or in another", name, i, session, len(same))
				}
			}
		}
	}
}

func TestRecordingsThatCameInTurnKeepTheirOrder(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	_, monday := heardLife(rng, 368, 8, Moment{0, 1})
	_, tuesday := heardLife(rng, 1, 7, Moment{0.5, 2})
	for _, u := range Units(slices.Concat(monday, tuesday)) {
		if u.How == HowIntact && (u.Session == 1) != (u.Counter < 8) {
			t.Errorf("unit %d is in session %d", u.Counter, u.Session)
		}
	}
}
