package score

import (
	"math"
	"testing"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/stream/pump"
	"github.com/dechirp/dechirp/replay"
)

func TestFramesAreEachCountedOnce(t *testing.T) {
	sent := replay.Weak(1, 4, 7, 0).Frames
	heard := func(i int, crc chirp.CRCStatus, payload []byte) chirp.Frame {
		return chirp.Frame{Settings: sent[i].Settings, TimeS: sent[i].TimeS, FreqHz: sent[i].FreqHz, CRC: crc, Payload: payload}
	}
	got := Frames(sent, []chirp.Frame{
		heard(0, chirp.CRCOK, sent[0].Payload), heard(0, chirp.CRCOK, sent[0].Payload), heard(0, chirp.CRCBad, nil),
		heard(1, chirp.CRCOK, sent[0].Payload), heard(2, chirp.CRCBad, nil),
	})
	if want := (Tally{Sent: 4, Right: 1, Wrong: 2, Bad: 1, Ghosts: 1}); got != want {
		t.Errorf("got %+v", got)
	}
}

func TestAUCAndCalibrationByHand(t *testing.T) {
	all := []Forecast{{PError: 0}, {PError: 0.5}, {PError: 0.5, Wrong: true}, {PError: 0.8, Wrong: true}}
	if auc, gap := AUC(all), CalibrationError(all); auc != 0.875 || math.Abs(gap-0.05) > 1e-12 {
		t.Errorf("AUC %v, calibration error %v", auc, gap)
	}
}

// Two orthogonal signals have closed forms: Q(√(Es/N0)) and e^(−Es/2N0)/2.
func TestTheoryForTwoSignals(t *testing.T) {
	const esN0 = 2 * 3.1622776601683795 // 5 dB
	if got, want := CoherentSER(1, 5), math.Erfc(math.Sqrt(esN0/2))/2; math.Abs(got/want-1) > 1e-6 {
		t.Errorf("coherent: %v, want %v", got, want)
	}
	if got, want := NonCoherentSER(1, 5), math.Exp(-esN0/2)/2; math.Abs(got/want-1) > 1e-6 {
		t.Errorf("non-coherent: %v, want %v", got, want)
	}
}

// This also holds the scenes' SNR to its definition: hard decisions read about 90% of SF7 frames at −8.3 dB.
func TestIdealReceiverKeepsToTheory(t *testing.T) {
	if testing.Short() {
		t.Skip("long")
	}
	const frames, snrDB = 300, -9
	scene := replay.Weak(1, frames, 7, snrDB)
	source, _ := scene.Source()
	air, _ := pump.ReadAll(source)
	// Of the symbols after the header, 24 carry data, and none of those may be wrong.
	want := frames * math.Pow(1-NonCoherentSER(7, snrDB), 24)
	if got := Idealize(scene, air); math.Abs(float64(got.Hard)-want) > 25 || got.Coherent < frames-1 {
		t.Errorf("got %+v, want about %.0f by hard decisions", got, want)
	}
}
