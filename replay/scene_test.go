package replay

import (
	"math"
	"slices"
	"testing"

	"github.com/dechirp/dechirp/internal/stream/pump"
)

func meanPower(air []complex64) (power float64) {
	for _, z := range air {
		power += float64(real(z)*real(z)+imag(z)*imag(z)) / float64(len(air))
	}
	return power
}

func render(t *testing.T, s Scene, step int) (air []complex64) {
	t.Helper()
	source, err := s.Source()
	if err != nil {
		t.Fatal(err)
	}
	if step == 0 {
		air, _ = pump.ReadAll(source)
		return air
	}
	for block := make([]complex64, step); ; {
		n, err := source.Read(block)
		if air = append(air, block[:n]...); err != nil {
			return air
		}
	}
}

func TestSNRIsInsideTheBandwidth(t *testing.T) {
	s := Weak(1, 1, 9, 3)
	air, sent := render(t, s, 0), s.Frames[0]
	noise := meanPower(air[:int(sent.TimeS*s.RateHz)])
	signal := meanPower(air[int(sent.TimeS*s.RateHz):int(sent.EndS()*s.RateHz)]) - noise
	if snrDB := 10 * math.Log10(signal/(noise/4)); math.Abs(snrDB-3) > 0.2 {
		t.Errorf("the SNR is %.2f dB", snrDB)
	}
}

func TestSamplesDoNotDependOnTheReads(t *testing.T) {
	s := Edges(2, 2, 0)[1]
	s.Frames[0].Echoes = []Echo{{1e-5, -3, 1}}
	s.Carriers = []Carrier{{TimeS: 0.01, DurationS: 0.05, FreqHz: s.CenterHz, DeviationHz: 5e3, BitRateHz: 4800}}
	if !slices.Equal(render(t, s, 0), render(t, s, 977)) {
		t.Error("they differ")
	}
}

func TestGatewayIsBusyAFifthOfTheTimeAtEachSFAlike(t *testing.T) {
	const durationS = 3000
	var airtimeS [13]float64
	for _, f := range Gateway(3, durationS).Frames {
		airtimeS[f.SF] += f.EndS() - f.TimeS
	}
	for sf := 7; sf <= 12; sf++ {
		if busy := airtimeS[sf] / (8 * durationS); math.Abs(busy/(0.2/6)-1) > 0.12 {
			t.Errorf("SF%d has %.4f of the time", sf, busy)
		}
	}
}

func TestEdgesHaveBurstsATenthOfTheTime(t *testing.T) {
	s := Edges(4, 1000, -12)[2]
	if share := float64(len(s.Bursts)) * s.Bursts[0].DurationS / s.DurationS; math.Abs(share-0.1) > 0.01 {
		t.Errorf("bursts take %.3f of the time", share)
	}
}
