package chirp_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/sim/scenes"
	"github.com/dechirp/dechirp/internal/sim/score"
	"github.com/dechirp/dechirp/internal/testaid"
	"github.com/dechirp/dechirp/replay"
)

func wantShare(t *testing.T, got score.Tally, least float64) {
	t.Helper()
	if got.Share() < least || got.Wrong+got.Ghosts > 0 {
		t.Errorf("%+v, want %.0f%% right and nothing invented", got, 100*least)
	}
}

func TestWeakScene(t *testing.T) {
	testaid.SkipIfShort(t)
	t.Parallel()
	for i, snrDB := range []float64{-10.5, -13, -16, -18.5, -21.5, -24} {
		t.Run(fmt.Sprint("SF", 7+i), func(t *testing.T) {
			t.Parallel()
			wantShare(t, tally(t, replay.Weak(71, max(20, 200>>i), 7+i, snrDB), told(7+i)), 0.9)
		})
	}
}

func TestWeakSceneWithNoSearchAndTheSoftwarePhaseLaw(t *testing.T) {
	testaid.SkipIfShort(t)
	t.Parallel()
	scene := replay.Weak(72, 100, 7, -10.5)
	for i := range scene.Frames {
		scene.Frames[i].SoftwarePhase = true
	}
	wantShare(t, tally(t, scene, chirp.Search{}), 0.9)
}

func TestSymbolErrorsKeepToTheory(t *testing.T) {
	testaid.SkipIfShort(t)
	t.Parallel()
	const sf, snrDB = 7, -11
	scene := replay.Weak(73, 300, sf, snrDB)
	frames, _ := receive(t, scene, render(t, scene), told(sf))
	rate := score.SymbolErrorRate(score.Symbols(scene.Frames, frames))
	if lossDB := snrDB - score.SNRFor(score.CoherentSER, sf, rate); lossDB > 0.5 || lossDB < -0.3 {
		t.Errorf("%.2f%% of symbols are wrong, %.2f dB from coherent theory", 100*rate, lossDB)
	}
}

func TestErrorMapsMeanWhatTheySay(t *testing.T) {
	testaid.SkipIfShort(t)
	t.Parallel()
	scene := replay.Edges(74, 300, -8)[0]
	frames, _ := receive(t, scene, render(t, scene), told(7))
	symbols := score.Symbols(scene.Frames, frames)
	if auc, gap := score.AUC(symbols), score.CalibrationError(symbols); !(auc >= 0.95 && gap <= 0.03) {
		t.Errorf("symbols: AUC %.3f, calibration error %.3f", auc, gap)
	}
	var bytes []score.Forecast
	for _, f := range frames {
		if i := score.Match(scene.Frames, f); i >= 0 && f.CRC == chirp.CRCBad && len(f.Payload) == len(scene.Frames[i].Payload) {
			for k, p := range f.ErrorMap.BytePError {
				bytes = append(bytes, score.Forecast{PError: p, Wrong: f.Payload[k] != scene.Frames[i].Payload[k]})
			}
		}
	}
	if auc, gap := score.AUC(bytes), score.CalibrationError(bytes); !(auc >= 0.9 && gap <= 0.06) {
		t.Errorf("%d bytes of bad frames: AUC %.3f, calibration error %.3f", len(bytes), auc, gap)
	}
}

func TestCollisions(t *testing.T) {
	t.Parallel()
	wantShare(t, tally(t, replay.Collide(75, 15), told(8)), 0.9)
	wantShare(t, tally(t, scenes.Under(76, 8), told(7, 8, 9, 10)), 0.95)
}

func TestGatewaySceneWithNoSearch(t *testing.T) {
	testaid.SkipIfShort(t)
	t.Parallel()
	wantShare(t, tally(t, replay.Gateway(77, 3), chirp.Search{}), 0.98)
}

func TestNeverBelowHardDecisions(t *testing.T) {
	testaid.SkipIfShort(t)
	t.Parallel()
	for _, impairment := range scenes.Impairments {
		for _, snrDB := range []float64{-7, 10} {
			scene := impairment.On(replay.Weak(78, 40, 7, snrDB))
			air := render(t, scene)
			frames, _ := receive(t, scene, air, told(7))
			if got, ideal := score.Frames(scene.Frames, frames), score.Idealize(scene, air); got.Right < ideal.Hard || got.Wrong > 0 {
				t.Errorf("%s at %g dB: %+v, and hard decisions read %d", impairment.Name, snrDB, got, ideal.Hard)
			}
		}
	}
}

func TestNoFramesInClutter(t *testing.T) {
	testaid.SkipIfShort(t)
	t.Parallel()
	scene := scenes.Clutter(79, 500e3, 15)
	if frames, _ := receive(t, scene, render(t, scene), chirp.Search{}); len(frames) > 0 {
		t.Errorf("got %+v", frames)
	}
}

func TestRepairsSaySoAndAreRight(t *testing.T) {
	testaid.SkipIfShort(t)
	t.Parallel()
	scene := replay.Weak(80, 400, 7, -12.5)
	frames, _ := receive(t, scene, render(t, scene), told(7))
	wantShare(t, score.Frames(scene.Frames, slices.DeleteFunc(slices.Clone(frames), func(f chirp.Frame) bool { return f.CRC == chirp.CRCBad })), 0.5)
	for _, f := range frames {
		// The first 33 symbols hold no padding.
		if i := score.Match(scene.Frames, f); i >= 0 && f.CRC == chirp.CRCOK && !f.Repaired() &&
			!slices.EqualFunc(f.ErrorMap.Symbols[:33], scene.Frames[i].Symbols()[:33], func(s chirp.Symbol, sent int) bool { return s.Candidates[0].Value == sent }) {
			t.Errorf("the frame at %.3f s does not say that it was repaired", f.TimeS)
		}
	}
}

func TestStrongToneIsCancelled(t *testing.T) {
	scene := replay.Weak(81, 10, 7, -9)
	scene.Carriers = []replay.Carrier{{DurationS: scene.DurationS, FreqHz: 868.1234e6, LevelDB: 25}, {DurationS: scene.DurationS, FreqHz: 868.03e6, LevelDB: 15}}
	wantShare(t, tally(t, scene, chirp.Search{}), 1)
}
