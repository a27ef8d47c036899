package main

import (
	"encoding/hex"
	"io"
	"path/filepath"
	"slices"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/samples"
	"github.com/dechirp/dechirp/internal/scenes"
	"github.com/dechirp/dechirp/internal/score"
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
	var frames []chirp.Frame
	for _, r := range o.records {
		f, err := r.Frame()
		if err != nil {
			return nil, err
		}
		frames = append(frames, f)
	}
	return score.Symbols(scene.Frames, frames), nil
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
			err = samples.Copy(w.Write, source)
		}
		to.CloseWithError(err)
	}()
	return r.run("-", from, append(flags, "--format", "cf32"))
}

func inventedFrames(l *lab) error {
	l.heading("Scene", "SNR, dB", "Frames sent", "Right", "Wrong, reported good")
	for _, at := range []struct {
		name  string
		snrDB float64
	}{{"weak, SF7", -14}, {"weak, SF7", -13}, {"weak, SF7", -12}, {"weak, SF7", -11}, {"weak, SF7", -9.5}, {"edges", -12}, {"edges", -10}, {"edges", -8}, {"edges", -4}} {
		build := weak(7, at.snrDB)
		if at.name == "edges" {
			build = func(seed uint64, frames int) replay.Scene { return replay.Edges(seed, frames, at.snrDB)[0] }
		}
		h, err := l.hear(l.count(8000), []int{7}, listening{}, build)
		if err != nil {
			return err
		}
		l.row("%s | %g | %d | %d | %d", at.name, at.snrDB, h.sent, h.right[0], h.wrong[0])
	}
	scene := scenes.Clutter(l.nextSeed(), 1e6, float64(l.count(600)))
	o, err := stream(l.ours, scene, blind(scene))
	l.note("%.0f s of noise, tones and FSK at 1 MS/s, with no search flags: %d frames, good or bad.", scene.DurationS, len(o.records))
	return err
}

func realFrame(l *lab) error {
	hackrf, err := scenes.OpenReal(filepath.Join("..", "shared", "recordings", "lorawan-hackrf.cf32"))
	if err != nil {
		l.note("Skipped: %v", err)
		return nil
	}
	l.heading(append([]string{"SNR, dB", "Frames"}, l.names()...)...)
	for _, snrDB := range []float64{-11.5, -10.5, -9.5, -7.5} {
		h := hearing{sent: l.count(200)}
		path, err := l.write("scene.cf32", hackrf.Noisy(l.nextSeed(), h.sent, snrDB))
		if err != nil {
			return err
		}
		sent := slices.Repeat([]replay.Transmission{{FreqHz: hackrf.FreqHz, Payload: hackrf.Payload}}, h.sent)
		for _, r := range l.receivers() {
			o, err := r.run(path, nil, told(replay.Scene{RateHz: hackrf.RateHz, CenterHz: hackrf.CenterHz, Frames: sent}, 7))
			if err != nil {
				return err
			}
			right, _ := o.score(sent)
			h.right = append(h.right, right)
		}
		l.row("%g | %d | %s", snrDB, h.sent, h.shares())
	}
	l.note("The payload, %d bytes, begins %s.", len(hackrf.Payload), hex.EncodeToString(hackrf.Payload[:8]))
	return nil
}
