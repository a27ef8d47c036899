package survey

import (
	"math"
	"math/bits"
	"slices"

	"github.com/dechirp/dechirp/internal/dsp/kernel"
)

const (
	leastSamples = 1 << 11
	// A cell is the mean of so many spectra. In noise it then has a gamma distribution, whose quantile
	// quietShare is quietLevel of its mean, and which passes hotLevel three times in a billion.
	cellSpectra                      = 16
	quietShare, quietLevel, hotLevel = 0.15, 0.745, 3.2
	// What lies this far below the strongest of its moment may be the window's leakage, or the sender's skirts.
	leakage = 1e-3
	// A burst with less SNR might be LoRa whose chirps were missed.
	sureDB = 4
	// Radios' filters begin to cut at this distance from the centre.
	nearEdge = 0.38
)

// spectrogram has bins in the FFT's order, and its band is a circle.
type spectrogram struct {
	bins, cellSamples, samples int
	cells                      [][]float32 // by time, then bin
	floors                     []float32
}

// burst is a signal, and the samples that hold it.
type burst struct {
	Signal
	from, to int
}

func newSpectrogram(chunk []kernel.Packed) *spectrogram {
	n := max(32, min(512, 1<<(bits.Len(uint(len(chunk)))/2)/4)) // about as many cells as bins
	g := &spectrogram{bins: n, cellSamples: n * cellSpectra, samples: len(chunk), floors: make([]float32, n)}
	fft, window, x, scratch, power := kernel.PlanFFT(n), kernel.NewVec(n), kernel.NewVec(n), kernel.NewVec(n), kernel.NewFloats(n)
	for i := range n {
		window.Re()[i] = float32(1 - math.Cos(2*math.Pi*float64(i)/float64(n)))
	}
	for ; len(chunk) >= g.cellSamples; chunk = chunk[g.cellSamples:] {
		cell := make([]float32, n)
		for block := range slices.Chunk(chunk[:g.cellSamples], n) {
			kernel.Unpack(scratch, block)
			kernel.Mul(x, scratch, window)
			spectrum, _ := fft.Forward(x, scratch)
			kernel.Power(power, spectrum)
			for k, p := range power {
				cell[k] += p
			}
		}
		g.cells = append(g.cells, cell)
	}

	column := make([]float32, len(g.cells))
	for k := range g.floors {
		for t, cell := range g.cells {
			column[t] = cell[k]
		}
		slices.Sort(column)
		g.floors[k] = column[int(quietShare*float64(len(column)))] / quietLevel
	}
	return g
}

// flatFloor is the noise of the quieter bins, for all of them.
func (g *spectrogram) flatFloor() []float32 {
	return slices.Repeat([]float32{slices.Sorted(slices.Values(g.floors))[g.bins/4]}, g.bins)
}

// run is bins from first on, which may go round the band's edge.
type run struct{ first, count int }

// runs returns those of bins that are set, with gaps of up to two bridged.
func runs(isSet []bool) (all []run) {
	const bridged = 2
	n := len(isSet)
	clearFrom := func(k int) bool { return !isSet[k%n] && !isSet[(k+1)%n] && !isSet[(k+bridged)%n] }
	start := 0
	for start < n && !clearFrom(start) {
		start++
	}
	if start == n {
		return []run{{n / 2, n}}
	}
	for k := start; k < start+n; k++ {
		if first := k; isSet[k%n] {
			for !clearFrom(k + 1) {
				k++
			}
			all = append(all, run{first % n, k + 1 - first})
		}
	}
	return all
}

// bursts finds the places that are used first, and the times in each after that, since a slow chirp is in one bin at a time.
func (g *spectrogram) bursts(floors []float32) (all []burst) {
	const leastHotCells = 3
	hot, hotCells := make([][]bool, len(g.cells)), make([]int, g.bins)
	for t, cell := range g.cells {
		hot[t] = make([]bool, g.bins)
		leaked := leakage * slices.Max(cell)
		for k, p := range cell {
			if hot[t][k] = p > hotLevel*floors[k] && p > leaked; hot[t][k] {
				hotCells[k]++
			}
		}
	}
	used := make([]bool, g.bins)
	for k := range used {
		used[k] = hotCells[k] > 0
	}

	for _, place := range runs(used) {
		hotIn := func(t int) (count int) {
			for k := place.first; k < place.first+place.count; k++ {
				if hot[t][k%g.bins] {
					count++
				}
			}
			return count
		}
		longestPause := 1
		if s := g.signal(place); math.Abs(s.Center)+s.Width/2 > nearEdge { // where a part of each chirp may be missing
			longestPause = 16
		}

		for t := 0; t < len(g.cells); t++ {
			first, last, count := t, t, hotIn(t)
			for count > 0 && t+1 < len(g.cells) && t-last <= longestPause {
				if t++; hotIn(t) > 0 {
					last, count = t, count+hotIn(t)
				}
			}
			if count >= leastHotCells {
				all = append(all, g.measure(place, first, last, floors))
			}
		}
	}
	return all
}

func (g *spectrogram) signal(r run) Signal {
	n := float64(g.bins)
	if r.count == g.bins {
		return Signal{Width: 1}
	}
	return Signal{Center: math.Remainder((float64(r.first)+float64(r.count-1)/2)/n, 1), Width: float64(r.count) / n}
}

// measure finds the band of the strongest signal in a place, from one cell to another.
func (g *spectrogram) measure(place run, first, last int, floors []float32) burst {
	const skirts = 1.0 / 8 // of the strongest bin
	excess := make([]float32, g.bins)
	for k := place.first; k < place.first+place.count; k++ {
		for _, cell := range g.cells[first : last+1] {
			excess[k%g.bins] += (cell[k%g.bins] - floors[k%g.bins]) / float32(last+1-first)
		}
	}
	strongest, inBand := slices.Max(excess), make([]bool, g.bins)
	for k, p := range excess {
		inBand[k] = p >= skirts*strongest
	}

	b := burst{Signal: g.signal(place), from: max(0, first-1) * g.cellSamples, to: min(g.samples, (last+2)*g.cellSamples)}
	var most float64
	for _, r := range runs(inBand) {
		var signal, noise float64
		for k := r.first; k < r.first+r.count; k++ {
			signal, noise = signal+float64(excess[k%g.bins]), noise+float64(floors[k%g.bins])
		}
		if signal > most {
			const bestDB = 60 // where there is no noise at all
			b.Signal, most = g.signal(r), signal
			b.SNRdB = min(bestDB, 10*math.Log10(signal/noise))
		}
	}
	b.Steady = first == 0 && last == len(g.cells)-1
	b.Unsure = b.SNRdB < sureDB || first == 0 || last == len(g.cells)-1 && first > len(g.cells)/2
	return b
}
