package band

import (
	"fmt"
	"math"
	"math/cmplx"
	"testing"

	"github.com/dechirp/dechirp/internal/dsp/kernel"
)

const bandwidthHz, slabs = 125e3, 3

// sweep is a signal that is no tone, which would be cancelled: it swings over half of a channel.
func sweep(offsetHz, timeS float64) complex128 {
	const swingsPerS = 2000
	return kernel.Phasor(offsetHz*timeS + bandwidthHz/4/(2*math.Pi*swingsPerS)*math.Sin(2*math.Pi*swingsPerS*timeS))
}

func analyzed(g *Grid, signal func(timeS float64) complex128) (all []*Slab, h *History) {
	a, h := g.NewAnalyzer(), g.NewHistory(slabs, slabs)
	samples := make([]complex64, g.SlabSamples()+2*g.Margin())
	for k := range slabs {
		for i := range samples {
			samples[i] = complex64(signal(float64(k*g.SlabSamples()+i-g.Margin()) / g.RateHz))
		}
		all = append(all, g.NewSlab())
		a.Analyze(all[k], samples)
		h.Push(all[k], math.Inf(1))
	}
	return all, h
}

// likeness returns how much of got's power follows the sweep at the centre, at one sample a chip.
func likeness(got []complex128) float64 {
	const edge = 20 // chips at each end of the signal
	var sum complex128
	energy := 0.0
	for i := edge; i < len(got)-edge; i++ {
		sum, energy = sum+got[i]*cmplx.Conj(sweep(0, float64(i)/bandwidthHz)), energy+math.Pow(cmplx.Abs(got[i]), 2)
	}
	return real(sum) * math.Abs(real(sum)) / energy / float64(len(got)-2*edge)
}

// Both ways of reading must keep the channel's time and phase, at whole ratios of the rates and at others,
// and for a channel that wraps round the edge of the band or passes its centre.
func TestGroupsAndTunersGiveTheChannel(t *testing.T) {
	for _, rateHz := range []float64{500e3, 1.024e6, 2.4e6, 10e6} {
		for _, share := range []float64{0.23, 0.02, -0.49} {
			t.Run(fmt.Sprint(rateHz, "/", share), func(t *testing.T) {
				g := NewGrid(rateHz, bandwidthHz, -rateHz/2, rateHz/2)
				center, tuner := g.Bin(share*rateHz), g.NewTuner(bandwidthHz, 1, 0.5)
				all, history := analyzed(g, func(timeS float64) complex128 { return sweep(g.Hz(center), timeS) })

				var r Reader
				var got []complex128
				group, rows := tuner.NewGroup([]int{center + g.Size/2, center}), make([]kernel.Row, 96)
				for _, slab := range all {
					for i := range g.SlabBlocks {
						group.Load(slab, i, &r)
						for n := group.Read(rows, &r); n > 0; n = group.Read(rows, &r) {
							for _, row := range rows[:n] {
								got = append(got, complex(float64(row[1].Re), float64(row[1].Im)))
							}
						}
					}
				}
				if want := slabs * g.SlabS() * bandwidthHz; math.Abs(float64(len(got))-want) > kernel.RowTaps || likeness(got) < 0.99 {
					t.Errorf("the group gave %d samples of %.0f, with a likeness of %.4f", len(got), want, likeness(got))
				}

				samples := kernel.NewVec(len(got))
				r.Read(samples, history, tuner, center, 0)
				for i := range got {
					got[i] = complex128(samples.At(i))
				}
				if likeness(got) < 0.99 {
					t.Errorf("the tuner's likeness is %.4f", likeness(got))
				}
			})
		}
	}
}
