package demod

import (
	"bytes"
	"math"
	"math/cmplx"
	"math/rand/v2"

	"github.com/dechirp/dechirp/chirp/internal/detect"
	"github.com/dechirp/dechirp/internal/coding"
	"github.com/dechirp/dechirp/internal/dsp/kernel"
	"github.com/dechirp/dechirp/internal/dsp/waveform"
)

const (
	testBandwidthHz = 125e3
	// leadSymbols of noise come before a test's frame, and after it.
	leadSymbols = 14
)

// testFrame is one frame at two samples a chip, which a test may spoil before it adds the noise.
type testFrame struct {
	layout  coding.Layout
	payload []byte
	sent    waveform.Frame
	samples []complex64
	// downChip is where the first downchirp starts, and bins is the carrier.
	downChip, bins float64
	rng            *rand.Rand
}

func newTestFrame(seed uint64, layout coding.Layout) *testFrame {
	f := &testFrame{layout: layout, payload: make([]byte, layout.Length), rng: rand.New(rand.NewPCG(seed, 5))}
	for i := range f.payload {
		f.payload[i] = byte(f.rng.Uint32())
	}
	n := float64(int(1) << layout.SF)
	startChip := (leadSymbols + f.rng.Float64()) * n
	f.downChip, f.bins = startChip+(usualPreamble+2)*n, (f.rng.Float64()-0.5)*n/16
	f.sent = waveform.NewFrame(layout, usualPreamble, 0x34, waveform.ChipLaw, coding.Encode(layout, f.payload, nil))
	f.samples = make([]complex64, 2*int(startChip+f.sent.Chips()+leadSymbols*n))
	sender := waveform.Sender{BandwidthHz: testBandwidthHz, StartS: startChip / testBandwidthHz, OffsetHz: f.bins / n * testBandwidthHz, Gain: 1}
	sender.Add(f.samples, 0, 2*testBandwidthHz, &f.sent)
	return f
}

// multiply applies a gain that depends on the symbols since the first downchirp.
func (f *testFrame) multiply(gain func(symbols float64) complex128) {
	for i := range f.samples {
		f.samples[i] *= complex64(gain((float64(i)/2 - f.downChip) / float64(int(1)<<f.layout.SF)))
	}
}

func (f *testFrame) stepCarrier(atSymbols, bins float64) {
	f.multiply(func(symbols float64) complex128 { return cmplx.Rect(1, 2*math.Pi*bins*max(0, symbols-atSymbols)) })
}

func (f *testFrame) addNoise(snrDB float64) {
	deviation := math.Pow(10, -snrDB/20) // of each part, as half of the noise is out of band
	for i := range f.samples {
		f.samples[i] += complex(float32(deviation*f.rng.NormFloat64()), float32(deviation*f.rng.NormFloat64()))
	}
}

// everyNth is a Source of every nth sample.
type everyNth struct {
	samples []complex64
	n       int
}

func (s everyNth) Load(firstChip int64, chips int) kernel.Vec {
	out := kernel.NewVec(2 * chips / s.n)
	for i := range out.Len() {
		if at := 2*int(firstChip) + s.n*i; at >= 0 && at < len(s.samples) {
			out.Set(i, s.samples[at])
		}
	}
	return out
}

// acquire starts from a trigger on the sixth chirp of the preamble.
func (f *testFrame) acquire(d *Demodulator) (Acquisition, bool) {
	n := 1 << f.layout.SF
	chip := int(math.Round(f.downChip-f.bins)) - 5*n
	tone, ok := d.Confirm(everyNth{f.samples, 2}, detect.Trigger{Kind: detect.Kind{SF: f.layout.SF}, Window: int64(chip/n + 1), Bin: n - chip%n}, testBandwidthHz)
	if !ok {
		return Acquisition{}, false
	}
	return d.Acquire(everyNth{f.samples, 1}, tone, testBandwidthHz, 0)
}

// read takes the frame through all steps, and reports whether the right payload came out good.
func (f *testFrame) read(d *Demodulator) (out Reading, right bool) {
	var lock Lock
	source, options := everyNth{f.samples, 1}, Options{AllowLDRO: true, AllowNoLDRO: true}
	a, ok := f.acquire(d)
	if ok {
		lock, ok = d.ReadHeader(source, &a, options)
	}
	if ok && lock.Unknown.Any() {
		ok = d.FindLayout(source, &lock, options, f.layout.Symbols()+leadSymbols) == Read
	}
	if ok {
		d.ReadPayload(source, &lock, options, math.Inf(1), &out)
	}
	return out, out.Good && bytes.Equal(out.Payload, f.payload)
}
