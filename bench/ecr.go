package main

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"

	"gonum.org/v1/plot"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/app/draw/chart"
	"github.com/dechirp/dechirp/recovery/ecr"
)

func init() {
	experiments = append(experiments, []experiment{
		{"recovery/ecr-codes", ecrCodes},
		{"recovery/ecr-lemma", ecrLemma},
		{"recovery/ecr-edges", ecrEdges},
		{"recovery/ecr-noise", ecrNoise},
		{"recovery/ecr-dare", ecrAgainstDaRe},
		{"recovery/ecr-throughput", ecrThroughput},
		{"recovery/ecr-timing", ecrTiming},
	}...)
}

const ecrDataLen = 16

// ecrCodes measures Table 1's figure, the share of damaged groups that the checks miss, and what each code recovers.
func ecrCodes(l *lab) error {
	l.heading("(m, r)", "Payload for 16 bytes", "Most data", "Missed, Table 1", "Missed, measured", "Three edges, stock bytes", "One edge, whole map")
	for _, row := range []struct {
		m, r  int
		paper float64
	}{{6, 4, 0.111}, {7, 4, 0.118}, {8, 4, 0.059}, {9, 4, 0.061}, {10, 4, 0.062}, {16, 5, 0.031}} {
		code, err := ecr.New(row.m, row.r)
		if err != nil {
			return err
		}
		rng := rand.New(rand.NewPCG(l.nextSeed(), 0))
		var missed, groups float64
		for range l.count(3000) {
			report, err := code.Check(chirp.Frame{Payload: codedData(rng, code.PayloadLen(ecrDataLen))})
			if err != nil {
				return err
			}
			for _, g := range report.Groups() {
				if groups++; g.Mark < ecr.Failed {
					missed++
				}
			}
		}
		var stock, mapped codedTally
		err = l.ecrSend(code, ecrChannel{sf: 7, snrDB: -10, burstDB: 10, busy: 0.1, frames: 100}, 3, func(data, _ []byte, copies []ecrCopy) {
			stock.count(data, ecrVote(code, copies, codedStock))
			mapped.count(data, ecrVote(code, copies[:1], ecrWhole))
		})
		if err != nil {
			return err
		}
		l.row("(%d, %d) | %d | %d | %.3f | %.3f | %v | %v", row.m, row.r, code.PayloadLen(ecrDataLen), code.MaxDataLen(), row.paper, missed/groups, stock, mapped)
	}
	l.note("The last two columns are at SF7 and −10 dB, with bursts a tenth of the time.")
	return nil
}

// ecrLemma draws the paper's Fig. 4, and finds the SNR down to which each code is chosen.
func ecrLemma(l *lab) error {
	ms := []int{16, 10, 9, 8, 7}
	l.heading("SF", "(16, 5)", "(10, 4)", "(9, 4)", "(8, 4)", "(7, 4)")
	var curves []chart.Curve
	for sf := 7; sf <= 12; sf++ {
		cells, curve := slices.Repeat([]string{"never"}, len(ms)), chart.Curve{Name: fmt.Sprint("SF", sf), Color: sf - 7}
		for snrDB := -5.0; snrDB > -27; snrDB -= 0.02 {
			code, err := ecr.Choose(sf, snrDB, ecrDataLen)
			if err != nil {
				return err
			}
			if m, _ := code.Params(); slices.Contains(ms, m) {
				cells[slices.Index(ms, m)] = fmt.Sprintf("%.2f", snrDB)
			}
		}
		for snrDB := -28.0; ecr.SymbolErrorRate(sf, snrDB) > 1e-5; snrDB += 0.5 {
			curve.Add(snrDB, ecr.SymbolErrorRate(sf, snrDB))
		}
		l.row("%d | %s", sf, strings.Join(cells, " | "))
		curves = append(curves, curve)
	}
	l.note("The lowest SNR in dB at which each code is chosen for 16 bytes. Below them all it is (6, 4).")
	p, err := chart.Lines("Lemma 4.1", "SNR, dB", "Symbol error rate", curves...)
	if err != nil {
		return err
	}
	p.Y.Scale, p.Y.Tick.Marker, p.Legend.Left = plot.LogScale{}, plot.LogTicks{Prec: -1}, true
	p.X.Tick.Marker, p.Y.Max = codedTicks(-28, -24, -20, -16, -12, -8), 1
	return l.save("ecr-lemma.png", p)
}

// ecrNoise counts wrong data from copies that hold none, the worst case.
func ecrNoise(l *lab) error {
	code, err := ecr.New(7, 4)
	if err != nil {
		return err
	}
	rng := rand.New(rand.NewPCG(l.nextSeed(), 0))
	var bare, mapped codedTally
	for range l.count(3000) {
		copies := make([]ecrCopy, 3)
		for i := range copies {
			f := &copies[i].Frame
			f.Payload = codedData(rng, code.PayloadLen(ecrDataLen))
			for range f.Payload {
				f.ErrorMap.BytePError = append(f.ErrorMap.BytePError, rng.Float64())
			}
		}
		data := codedData(rng, ecrDataLen)
		bare.count(data, ecrVote(code, copies, codedBare))
		mapped.count(data, ecrVote(code, copies, ecrWhole))
	}
	l.heading("Frames of pure noise, three copies each", "Wrong, bare bytes", "Wrong, with byte maps")
	l.row("%d | %d | %d", bare.sent, bare.wrong, mapped.wrong)
	l.note("")
	return nil
}
