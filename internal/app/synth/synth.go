// Package synth writes frames as I/Q samples.
package synth

import (
	"fmt"
	"io"
	"math"
	"path/filepath"
	"strings"
	"time"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/app/samplefile"
	"github.com/dechirp/dechirp/internal/app/usage"
	"github.com/dechirp/dechirp/replay"
)

// Request is a frame for each payload.
type Request struct {
	Settings     chirp.Settings
	LDRO, Invert chirp.Mode
	Payloads     [][]byte
	// Scene has the rate, the centre and the seed.
	Scene         replay.Scene
	FreqHz, SNRdB float64
	Gap           time.Duration
	// What was not given follows from the rest. With no SNR there is no noise.
	HasPreamble, HasRate, HasFreq, HasSNR bool

	Output samplefile.Output
}

// Write writes the frames. For a raw file, it says how to decode it.
func (r *Request) Write(stdout, log io.Writer) error {
	if err := r.buildScene(); err != nil {
		return usage.Mark(err)
	}
	if err := r.Output.WriteScene(stdout, r.Scene); err != nil {
		return err
	}
	if r.Output.Path != "-" && !strings.HasPrefix(filepath.Ext(r.Output.Path), ".sigmf") {
		fmt.Fprintf(log, "A raw file does not hold its rate. To decode it:\n  %s\n", r.decodeCommand())
	}
	return nil
}

func (r *Request) buildScene() error {
	s, scene := r.Settings, &r.Scene
	switch {
	case len(r.Payloads) == 0:
		return usage.Errorf("there is nothing to send; give a payload in hex, or --text")
	case r.Gap < 0:
		return usage.Errorf("--gap cannot be negative")
	case !(math.Abs(r.SNRdB) <= 200):
		return usage.Errorf("--snr takes -200 to 200 dB")
	}
	usual := chirp.DefaultSettings(s.SF, s.BandwidthHz)
	s.LDRO, s.Inverted = r.LDRO == chirp.On || r.LDRO == chirp.Auto && usual.LDRO, r.Invert == chirp.On
	if !r.HasPreamble {
		s.Preamble = usual.Preamble
	}
	if !r.HasRate && scene.RateHz < s.BandwidthHz {
		scene.RateHz *= 2
	}
	if !r.HasFreq {
		r.FreqHz = scene.CenterHz
	}

	// The signal's amplitude and three and a half deviations of the noise stay within full scale.
	const fullScale = 0.9
	signalOverNoise := math.Sqrt(math.Pow(10, r.SNRdB/10) * s.BandwidthHz / scene.RateHz)
	headroom := 3.5 / math.Sqrt2
	scene.Noiseless = !r.HasSNR
	if scene.Noiseless {
		headroom = 0
	}
	noise := fullScale / (signalOverNoise + headroom)
	scene.NoisePower = noise * noise

	scene.DurationS = r.Gap.Seconds()
	for _, payload := range r.Payloads {
		if _, err := chirp.NewModulator(s, payload, scene.RateHz, r.FreqHz-scene.CenterHz); err != nil {
			return err
		}
		t := replay.Transmission{Settings: s, Payload: payload, TimeS: scene.DurationS, FreqHz: r.FreqHz, SNRdB: r.SNRdB}
		scene.Frames, scene.DurationS = append(scene.Frames, t), t.EndS()+r.Gap.Seconds()
	}
	return nil
}
