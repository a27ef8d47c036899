package combine_test

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/coding"
	"github.com/dechirp/dechirp/recovery/combine"
	"github.com/dechirp/dechirp/replay"
)

// The twin differs in one bit of the last byte, and so in just two symbols, its CRC's included.
var (
	sentPayload = []byte("sixteen bytes: 0")
	twinPayload = []byte("sixteen bytes: 1")
	layout      = coding.Layout{SF: 7, CR: 1, Length: len(sentPayload), CRC: true}
)

// heardAs returns a copy that passed with a payload. Where the other payload has another symbol, the
// receiver gives that one the probability pOther.
func heardAs(payload, other []byte, pOther float64) chirp.Frame {
	const sure = 1 - 1e-7
	f := chirp.Frame{Settings: chirp.DefaultSettings(7, 125e3), CRC: chirp.CRCOK, Payload: payload}
	others := coding.Encode(layout, other, nil)
	for i, value := range coding.Encode(layout, payload, nil) {
		candidates := []chirp.Candidate{{Value: int(value), Probability: sure}}
		if others[i] != value {
			candidates = []chirp.Candidate{{Value: int(value), Probability: sure - pOther}, {Value: int(others[i]), Probability: pOther}}
		}
		f.ErrorMap.Symbols = append(f.ErrorMap.Symbols, chirp.Symbol{Candidates: candidates})
	}
	return f
}

// drowned returns a copy as bad, with its first block after the header lost.
func drowned(f chirp.Frame) chirp.Frame {
	f.CRC, f.Payload = chirp.CRCBad, slices.Concat([]byte("???"), f.Payload[3:])
	for i := range 5 {
		f.ErrorMap.Symbols[coding.FirstBlockSymbols+i].Candidates = []chirp.Candidate{{Value: i, Probability: 0.01}}
	}
	return f
}

// slipped returns a copy whose symbols are all off by two from one on.
func slipped(f chirp.Frame, from int) chirp.Frame {
	for _, s := range f.ErrorMap.Symbols[from:] {
		s.Candidates[0].Value = (s.Candidates[0].Value + 2) % 128
	}
	return f
}

func combineAll(frames ...chirp.Frame) []combine.Result {
	var copies []combine.Copy
	for i, f := range frames {
		copies = append(copies, combine.Copy{Receiver: fmt.Sprint(i), Frame: f})
	}
	return combine.Frames(copies, 0.02)
}

func TestAPassIsWeighedAgainstTheOtherCopies(t *testing.T) {
	right := func(pTwin float64) chirp.Frame { return heardAs(sentPayload, twinPayload, pTwin) }
	wrong := func(pSent float64) chirp.Frame { return heardAs(twinPayload, sentPayload, pSent) }

	selfDoubting := wrong(0.3)
	selfDoubting.ErrorMap.BytePError = append(make([]float64, 15), 0.15)
	repairedByChance := slipped(right(0), 20)
	repairedByChance.Payload, repairedByChance.Corrected = []byte("sixteen b#######"), 4
	neighbour := []byte("sixteen bytes; 0")
	badNeighbour := heardAs(neighbour, sentPayload, 0.005)
	badNeighbour.CRC = chirp.CRCBad
	lost := slipped(right(0), 35)
	lost.CRC, lost.Payload = chirp.CRCBad, twinPayload

	for name, c := range map[string]struct {
		copies []chirp.Frame
		want   [][]byte
	}{
		"a bad copy overrules a wrong pass":        {[]chirp.Frame{wrong(0.03), drowned(right(1e-5))}, [][]byte{sentPayload}},
		"a wrong pass is no second frame":          {[]chirp.Frame{wrong(0.03), right(1e-4)}, [][]byte{sentPayload}},
		"weak copies outvote a wrong pass":         {[]chirp.Frame{wrong(0.03), right(0.02), right(0.02), right(0.02)}, [][]byte{sentPayload}},
		"two passes that tie give neither":         {[]chirp.Frame{wrong(0.03), right(0.03)}, nil},
		"a pass that doubts itself is bad":         {[]chirp.Frame{selfDoubting}, nil},
		"a copy that slipped is no second frame":   {[]chirp.Frame{repairedByChance, right(0.01)}, [][]byte{sentPayload}},
		"nor the only one":                         {[]chirp.Frame{repairedByChance, drowned(right(0.01))}, nil},
		"a copy that slipped spoils no pass":       {[]chirp.Frame{right(0.01), lost}, [][]byte{sentPayload}},
		"clear twins are two frames":               {[]chirp.Frame{right(1e-5), wrong(1e-5)}, [][]byte{sentPayload, twinPayload}},
		"a pass outlasts a neighbour's bad copies": {[]chirp.Frame{heardAs(sentPayload, neighbour, 0.005), badNeighbour, badNeighbour}, [][]byte{sentPayload}},
		"a clear pass outlasts its twin":           {[]chirp.Frame{right(1e-6), drowned(wrong(1e-6))}, [][]byte{sentPayload}},
	} {
		var want []string
		for _, payload := range c.want {
			want = append(want, string(payload))
		}
		for range 2 {
			got := goodPayloads(combineAll(c.copies...))
			if slices.Sort(got); !slices.Equal(got, want) {
				t.Errorf("%s: got %q, want %q", name, got, want)
			}
			slices.Reverse(c.copies)
		}
	}
}

func TestLeavingACopyOutDoesNotHideARival(t *testing.T) {
	first, second := drowned(heardAs(twinPayload, sentPayload, 0.03)), heardAs(twinPayload, sentPayload, 0.03)
	second.CRC = chirp.CRCBad
	if got := goodPayloads(combineAll(first, second)); !slices.Equal(got, []string{string(twinPayload)}) {
		t.Fatalf("two copies alone give %q, so the third is not put to the test", got)
	}
	if got := goodPayloads(combineAll(first, second, drowned(heardAs(sentPayload, twinPayload, 0.001)))); len(got) > 0 {
		t.Errorf("got %q, though the third copy is as sure of another payload", got)
	}
}

// firstSeconds cuts scenes short, and leaves their noise as it was.
func firstSeconds(scenes [3]replay.Scene, seconds float64) []replay.Scene {
	for i := range scenes {
		s := &scenes[i]
		s.DurationS = seconds
		s.Frames = slices.DeleteFunc(s.Frames, func(t replay.Transmission) bool { return t.TimeS > seconds })
	}
	return scenes[:]
}

// One receiver hears the frame at 1.739 s with two symbols wrong, which the CRC does not notice.
func TestEdgesSeed106(t *testing.T) {
	scenes := firstSeconds(replay.Edges(106, 400, -12), 2)
	results := combine.Frames(hear(scenes...), 0.02)
	wantSent(t, results, scenes[0].Frames, 30)
	i := slices.IndexFunc(results, func(r combine.Result) bool { return math.Abs(r.TimeS-1.739) < 0.005 })
	if i < 0 || !bytes.HasSuffix(results[i].Payload, []byte{0xe0, 0x9b}) && results[i].CRC != chirp.CRCBad {
		t.Errorf("result %d of %d is missing or wrong", i, len(results))
	}
}

func TestCopiesDecideLDRO(t *testing.T) {
	mistaken := drowned(heardAs(sentPayload, sentPayload, 0))
	mistaken.LDRO, mistaken.SNRdB = true, 1
	mistaken.ErrorMap.Symbols = mistaken.ErrorMap.Symbols[:coding.FirstBlockSymbols]
	other := heardAs(sentPayload, sentPayload, 0)
	other.CRC = chirp.CRCBad
	if r := combineAll(mistaken, other); len(r) != 1 || r[0].CRC != chirp.CRCOK || r[0].LDRO {
		t.Errorf("%d results, and the first is %s with LDRO %t", len(r), r[0].CRC, r[0].LDRO)
	}
}
