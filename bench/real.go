package main

import (
	"path/filepath"
	"slices"

	"github.com/dechirp/dechirp/internal/sim/scenes"
	"github.com/dechirp/dechirp/replay"
)

// realCase is a channel to put the real frame through.
type realCase struct {
	name   string
	snrDB  float64
	motion scenes.Motion
}

func realFrame(l *lab) error {
	var cases []realCase
	for _, snrDB := range []float64{-11.5, -10.5, -9.5, -7.5} {
		cases = append(cases, realCase{name: "Noise alone", snrDB: snrDB})
	}
	return l.hearReal(cases)
}

func realFrameMoving(l *lab) error {
	return l.hearReal([]realCase{
		{"Fading at 4 Hz", 20, scenes.Motion{DopplerHz: 4}},
		{"Fading at 40 Hz", 20, scenes.Motion{DopplerHz: 40}},
		{"Fading at 40 Hz", 2.5, scenes.Motion{DopplerHz: 40}},
		{"A gain step", 10, scenes.Motion{GainSteps: true}},
		{"A gain step", -5, scenes.Motion{GainSteps: true}},
	})
}

func (l *lab) hearReal(cases []realCase) error {
	hackrf, err := scenes.OpenReal(filepath.Join("..", "shared", "recordings", "lorawan-hackrf.cf32"))
	if err != nil {
		l.note("Skipped: %v", err)
		return nil
	}
	l.heading(append([]string{"Channel", "SNR, dB", "Frames"}, l.names()...)...)
	for _, c := range cases {
		h := hearing{sent: l.count(200)}
		path, err := l.write("scene.cf32", hackrf.Moving(l.nextSeed(), h.sent, c.snrDB, c.motion))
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
		l.row("%s | %g | %d | %s", c.name, c.snrDB, h.sent, h.shares())
	}
	l.note("The payload, %d bytes, begins %x.", len(hackrf.Payload), hackrf.Payload[:8])
	return nil
}
