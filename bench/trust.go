package main

import (
	"fmt"
	"io"

	"github.com/dechirp/dechirp/internal/sim/airsim"
	"github.com/dechirp/dechirp/internal/sim/scenes"
	"github.com/dechirp/dechirp/internal/sim/score"
	"github.com/dechirp/dechirp/internal/stream/pump"
	"github.com/dechirp/dechirp/iq"
	"github.com/dechirp/dechirp/replay"
)

// forecasts returns each symbol's p_error, as printed, and whether the symbol was wrong.
func (l *lab) forecasts(scene replay.Scene, sf int) ([]score.Forecast, error) {
	path, err := l.writeScene("scene.cf32", scene)
	if err != nil {
		return nil, err
	}
	o, err := l.ours.run(path, nil, append(told(scene, sf), "--error-map"))
	if err != nil {
		return nil, err
	}
	frames, err := o.frames()
	return score.Symbols(scene.Frames, frames), err
}

func symbolErrors(l *lab) error {
	l.heading("SF", "SNR, dB", "Symbol errors", "Loss against coherent theory, dB", "Against non-coherent theory, dB")
	for i, snrDB := range targetsDB[:4] { // above SF10 the scene's symbols are reduced
		forecasts, err := l.forecasts(replay.Weak(l.nextSeed(), l.framesAt(7+i, 1000), 7+i, snrDB), 7+i)
		if err != nil {
			return err
		}
		rate := score.SymbolErrorRate(forecasts)
		l.row("%d | %g | %.2f%% | %.2f | %.2f", 7+i, snrDB, 100*rate,
			snrDB-score.SNRFor(score.CoherentSER, 7+i, rate), snrDB-score.SNRFor(score.NonCoherentSER, 7+i, rate))
	}
	l.note("")
	return nil
}

func errorMaps(l *lab) error {
	l.heading("Edges scene, one receiver", "Symbols", "AUC", "Expected calibration error")
	for _, snrDB := range []float64{-8, -12} {
		forecasts, err := l.forecasts(replay.Edges(l.nextSeed(), l.count(1000), snrDB)[0], 7)
		if err != nil {
			return err
		}
		l.row("%g dB | %d | %.3f | %.4f", snrDB, len(forecasts), score.AUC(forecasts), score.CalibrationError(forecasts))
	}
	l.note("")
	return nil
}

// stream runs a receiver on a scene that is too long for a file.
func stream(r receiver, scene replay.Scene, flags []string) (outcome, error) {
	source, err := scene.Source()
	if err != nil {
		return outcome{}, err
	}
	from, to := io.Pipe()
	defer func() { _ = from.Close() }() // ends the writer if the receiver fails
	go func() {
		w, err := iq.NewWriter(to, iq.CF32)
		if err == nil {
			err = pump.Copy(w.Write, source)
		}
		to.CloseWithError(err)
	}()
	return r.run("-", from, append(flags, "--format", "cf32"))
}

// inventedFrames counts wrong payloads where they are likeliest: at the limit of decoding, and in broken frames.
func inventedFrames(l *lab) error {
	type row struct {
		name  string
		sf    int
		flags []string
		build func(seed uint64, frames int) airsim.Air
	}
	var rows []row
	for _, snrDB := range []float64{-13, -12, -11} {
		rows = append(rows, row{name: fmt.Sprintf("weak, SF7, %g dB", snrDB), sf: 7, build: func(seed uint64, frames int) airsim.Air {
			return airsim.Air{Scene: replay.Weak(seed, frames, 7, snrDB)}
		}})
	}
	for _, snrDB := range []float64{-12, -8} {
		rows = append(rows, row{name: fmt.Sprintf("edges, one receiver, %g dB", snrDB), sf: 7, build: func(seed uint64, frames int) airsim.Air {
			return airsim.Air{Scene: replay.Edges(seed, frames, snrDB)[0]}
		}})
	}
	for _, name := range []string{"weak-fade", "crowd", "headerless", "dropout", "retune"} {
		f, _ := airsim.FindField(name, 0)
		rows = append(rows, row{name: f.String(), sf: f.SF, build: f.Air})
	}
	rows = append(rows, row{"No header, sent at 4/6 to 4/8 and read at 4/5", 7, []string{"--implicit", "--length", "16", "--cr", "4/5"}, airsim.WrongRate},
		row{name: "Random channels, SF7, -2.5 dB", sf: 7, build: func(seed uint64, frames int) airsim.Air { return scenes.Random(seed, frames, 7, -2.5) }})

	l.heading("Scene", "Frames sent", "Right", "Wrong, reported good")
	sent, allWrong := 0, 0
	for _, r := range rows {
		right, wrong := 0, 0
		err := l.eachPart(l.count(8000), r.sf, r.build, func(air airsim.Air, path string) error {
			o, err := l.ours.run(path, nil, append(told(air.Scene, r.sf), r.flags...))
			moreRight, moreWrong := o.score(air.Frames)
			right, wrong = right+moreRight, wrong+moreWrong
			return err
		})
		if err != nil {
			return err
		}
		l.row("%s | %d | %d | %d", r.name, l.count(8000), right, wrong)
		sent, allWrong = sent+l.count(8000), allWrong+wrong
	}
	l.note("In all, %d wrong in %d.", allWrong, sent)
	return nil
}

func clutter(l *lab) error {
	scene := scenes.Clutter(l.nextSeed(), 1e6, float64(l.count(600)))
	o, err := stream(l.ours, scene, blind(scene))
	l.note("%.0f s of noise, tones and FSK at 1 MS/s, with no search flags: %d frames, good or bad.", scene.DurationS, len(o.records))
	return err
}
