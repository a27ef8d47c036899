package main

import (
	"fmt"
	"math/rand/v2"
	"testing"

	dspfft "github.com/mjibson/go-dsp/fft"
	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/dechirp/dechirp/internal/dsp/kernel"
	"github.com/dechirp/dechirp/internal/dsp/waveform"
)

func noiseVec(n int) kernel.Vec {
	rng, v := rand.New(rand.NewPCG(1, 1)), kernel.NewVec(n)
	for i := range n {
		v.Set(i, complex64(kernel.Phasor(rng.Float64())))
	}
	return v
}

func reportEach(b *testing.B, count int, unit string) {
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*count), "ns/"+unit)
}

// Our FFT overwrites its input, so it runs on zeros, which take the same time as any normal numbers.
func BenchmarkFFT(b *testing.B) {
	for n := 32; n <= 4096; n *= 2 {
		b.Run(fmt.Sprint("dechirp/", n), func(b *testing.B) {
			batch := max(1, 1024/n) // as the detector runs it
			x, scratch, plan := kernel.NewVec(batch*n), kernel.NewVec(batch*n), kernel.PlanFFT(n)
			for b.Loop() {
				plan.Forward(x, scratch)
			}
			reportEach(b, batch, "transform")
		})
		x := make([]complex128, n)
		b.Run(fmt.Sprint("gonum/", n), func(b *testing.B) {
			plan, dst := fourier.NewCmplxFFT(n), make([]complex128, n)
			for b.Loop() {
				plan.Coefficients(dst, x)
			}
			reportEach(b, 1, "transform")
		})
		b.Run(fmt.Sprint("go-dsp/", n), func(b *testing.B) {
			for b.Loop() {
				dspfft.FFT(x)
			}
			reportEach(b, 1, "transform")
		})
	}
}

func BenchmarkBank(b *testing.B) {
	for sf := 5; sf <= 12; sf++ {
		b.Run(fmt.Sprint("SF", sf), func(b *testing.B) {
			n := 1 << sf
			down := kernel.NewVec(n)
			for i := range n {
				down.Set(i, complex64(kernel.Phasor(-waveform.Phase(float64(i), n))))
			}
			bank, work := kernel.NewBank(down, kernel.RowChannels), &kernel.BankWork{}
			rows, scores := kernel.NewAligned[kernel.Row](n), kernel.NewAligned[int16](2*bank.Width*n)
			for b.Loop() {
				bank.Run(work, scores, rows, 0, 48, 15)
			}
			reportEach(b, len(scores), "bin")
		})
	}
}

func BenchmarkKernel(b *testing.B) {
	const n = 1024
	x, y, dst, long := noiseVec(n), noiseVec(n), kernel.NewVec(n), noiseVec(2*n)
	floats, indices := kernel.NewFloats(2*n), make([]int, 0, n)
	raw, samples, packed := make([]byte, 4*n), make([]complex64, n), kernel.NewAligned[kernel.Packed](n)
	for _, k := range []struct {
		name string
		run  func()
	}{
		{"Mul", func() { kernel.Mul(dst, x, y) }},
		{"Scale", func() { kernel.Scale(dst, x, 1i) }},
		{"AddScaled", func() { kernel.AddScaled(dst, x, 1i) }},
		{"Rotate", func() { kernel.Rotate(dst, x, 0.1, 0.01) }},
		{"Dot", func() { kernel.Dot(x, y) }},
		{"Power", func() { kernel.Power(floats, x) }},
		{"AppendAbove", func() { kernel.AppendAbove(indices, x.Re(), 0.9999) }},
		{"Pack", func() { kernel.Pack(packed, x) }},
		{"Unpack", func() { kernel.Unpack(dst, packed) }},
		{"AddFiltered", func() { kernel.AddFiltered(dst, packed, y.Re()) }},
		{"Resample", func() { kernel.Resample(dst, long, 8, 1.6) }},
		{"Split", func() { kernel.Split(dst, samples, 2) }},
		{"MaxAbs", func() { kernel.MaxAbs(floats) }},
		{"ConvertInt8", func() { kernel.ConvertInt8(floats, raw, 1) }},
		{"ConvertUint8", func() { kernel.ConvertUint8(floats, raw, 1) }},
		{"ConvertInt16", func() { kernel.ConvertInt16(floats, raw, 1) }},
	} {
		b.Run(k.name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				k.run()
			}
			reportEach(b, n, "sample")
		})
	}
}
