package main

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/app/draw/chart"
	"github.com/dechirp/dechirp/recovery/ecr"
	"github.com/dechirp/dechirp/replay"
)

// ecrChannel is what each edge hears, independently: noise, and bursts three symbols long for a share of the time.
type ecrChannel struct {
	sf                   int
	snrDB, burstDB, busy float64
	frames               int
	plot                 string
}

func (c ecrChannel) String() string {
	if c.busy == 0 {
		return fmt.Sprintf("SF%d, %g dB, no bursts", c.sf, c.snrDB)
	}
	return fmt.Sprintf("SF%d, %g dB, bursts %.0f%%", c.sf, c.snrDB, 100*c.busy)
}

// atEdge gives a scene one edge's own noise and bursts.
func (c ecrChannel) atEdge(scene replay.Scene, seed uint64, rng *rand.Rand) replay.Scene {
	scene.Seed = seed
	burstS := 3 * codedSymbolS(scene.Frames[0])
	for timeS := -burstS; c.busy > 0 && timeS < scene.DurationS; {
		timeS += burstS + rng.ExpFloat64()*burstS*(1-c.busy)/c.busy
		scene.Bursts = append(scene.Bursts, replay.Burst{TimeS: timeS, DurationS: burstS, LevelDB: c.burstDB})
	}
	return scene
}

// ecrChannels have the paper's occupancies. At high SNR a burst must be stronger to do harm.
var ecrChannels = []ecrChannel{
	{7, 0, 20, 0.1, 150, ""},
	{7, 0, 20, 0.3, 150, "ecr-high-snr.png"},
	{7, 0, 20, 0.6, 50, ""},
	{7, -11, 0, 0, 150, ""},
	{7, -10, 10, 0.1, 150, "ecr-low-snr.png"},
	{7, -10, 10, 0.3, 150, ""},
	{10, -18, 10, 0.1, 32, ""},
}

// ecrSend takes frames of random data to some edges, and calls read for each.
func (l *lab) ecrSend(code *ecr.Code, c ecrChannel, edges int, read func(data, payload []byte, copies []ecrCopy)) error {
	for left, part := l.count(c.frames), 1<<14>>c.sf; left > 0; left -= part {
		rng := rand.New(rand.NewPCG(l.nextSeed(), 0))
		data, payloads, err := codedPayloads(rng, min(left, part), ecrDataLen, code.Encode)
		if err != nil {
			return err
		}
		sent, copies := codedScene(l.nextSeed(), c.sf, c.snrDB, payloads), make([][]ecrCopy, len(data))
		for range edges {
			scene := c.atEdge(sent, l.nextSeed(), rng)
			heard, air, err := codedHear(scene)
			if err != nil {
				return err
			}
			for i, f := range heard {
				copies[i] = append(copies[i], ecrCopy{f, ecrMarkByRSSI(scene.Frames[i], air, scene.RateHz)})
			}
		}
		for i := range data {
			read(data[i], payloads[i], copies[i])
		}
	}
	return nil
}

// ecrMethods are the three baselines and ECRLoRa on a stock gateway's bytes, and then ECRLoRa on our maps.
var ecrMethods = []struct {
	name string
	read func(*ecr.Code, []ecrCopy) []byte
}{
	{"Best single edge", ecrBestEdge},
	{"Plain majority", func(code *ecr.Code, copies []ecrCopy) []byte { return ecrMajority(code, copies, 1) }},
	{"Marked by RSSI", func(code *ecr.Code, copies []ecrCopy) []byte { return ecrMajority(code, copies, 0.1) }},
	{"ECRLoRa", func(code *ecr.Code, copies []ecrCopy) []byte { return ecrVote(code, copies, codedStock) }},
	{"Byte maps", func(code *ecr.Code, copies []ecrCopy) []byte { return ecrVote(code, copies, codedByteMap) }},
	{"Maps from JSON", func(code *ecr.Code, copies []ecrCopy) []byte { return ecrVote(code, copies, codedJSON) }},
	{"Whole maps", func(code *ecr.Code, copies []ecrCopy) []byte { return ecrVote(code, copies, ecrWhole) }},
}

const ecrMostEdges, ecrPublished = 6, 3 // the second is in ecrMethods

// ecrDetection counts groups by whether they are damaged, and whether they are marked.
type ecrDetection struct{ damaged, found, sound, blamed int }

func (d *ecrDetection) count(g ecr.Group, sent, got []byte, marked bool) {
	all, hits := &d.sound, &d.blamed
	for i := g.FirstBit; i < g.FirstBit+g.Bits; i++ {
		if (sent[i/8]^got[i/8])>>(7-i%8)&1 == 1 {
			all, hits = &d.damaged, &d.found
		}
	}
	if *all++; marked {
		*hits++
	}
}

func (d ecrDetection) String() string {
	return percent(d.found, d.damaged) + " / " + percent(d.blamed, d.sound)
}

// ecrTrial is all that is measured on one channel.
type ecrTrial struct {
	recovered                 [ecrMostEdges][7]codedTally
	parity, fuzzy, rssi, maps ecrDetection
	copies, heard, stock      int
	reports, reportBytes      [4]int // verified, bare, with a byte map, with the whole map
}

func (t *ecrTrial) inspect(code *ecr.Code, sent []byte, c ecrCopy) {
	t.copies++
	stock := codedStock(c.Frame)
	if report, err := code.Check(stock); err == nil && len(stock.Payload) == len(sent) {
		t.stock++
		for _, g := range report.Groups() {
			t.parity.count(g, sent, stock.Payload, g.Mark >= ecr.Failed)
			t.fuzzy.count(g, sent, stock.Payload, g.Mark != ecr.Clean)
			t.rssi.count(g, sent, stock.Payload, slices.Contains(c.loud[g.FirstBit:][:g.Bits], true))
		}
	}
	if report, err := code.Check(c.Frame); err == nil && len(c.Payload) == len(sent) {
		t.heard++
		for _, g := range report.Groups() {
			doubted := slices.Max(c.ErrorMap.BytePError[g.FirstBit/8:(g.FirstBit+g.Bits+7)/8]) > 0.5
			t.maps.count(g, sent, c.Payload, doubted || g.Mark >= ecr.Failed)
		}
	}
	for i, f := range []chirp.Frame{stock, codedByteMap(c.Frame), c.Frame} {
		if report, err := code.Check(f); err == nil {
			message, _ := report.MarshalBinary() // a report from Check always marshals
			if i++; report.Verified() {
				i = 0
			}
			t.reports[i], t.reportBytes[i] = t.reports[i]+1, t.reportBytes[i]+len(message)
		}
	}
}

func ecrEdges(l *lab) error {
	code, err := ecr.New(7, 4)
	if err != nil {
		return err
	}
	trials := make([]ecrTrial, len(ecrChannels))
	for i, channel := range ecrChannels {
		t := &trials[i]
		err := l.ecrSend(code, channel, ecrMostEdges, func(data, payload []byte, copies []ecrCopy) {
			for n, c := range copies {
				t.inspect(code, payload, c)
				for k, method := range ecrMethods {
					t.recovered[n][k].count(data, method.read(code, copies[:n+1]))
				}
			}
		})
		if err != nil {
			return err
		}
		if err := l.ecrPlot(channel, t); err != nil {
			return err
		}
	}
	l.ecrRecoveryTable(trials)

	l.heading("Channel", "Heard, stock", "Heard, ours", "Parity", "Parity and fuzzy marking", "RSSI", "Parity and byte map")
	for i, t := range trials {
		l.row("%v | %s | %s | %v | %v | %v | %v", ecrChannels[i], percent(t.stock, t.copies), percent(t.heard, t.copies), t.parity, t.fuzzy, t.rssi, t.maps)
	}
	l.note("Damaged groups that were marked / sound groups that were marked.")

	l.heading("Channel", "Verified", "Bare bytes", "With a byte map", "With the whole map")
	for i, t := range trials {
		cells := []string{ecrChannels[i].String()}
		for k, n := range t.reports {
			if n == 0 {
				cells = append(cells, "none")
			} else {
				cells = append(cells, fmt.Sprint((t.reportBytes[k]+n/2)/n))
			}
		}
		l.row("%s", strings.Join(cells, " | "))
	}
	l.note("Mean bytes in an edge's report, for %d bytes of data in a payload of %d.", ecrDataLen, code.PayloadLen(ecrDataLen))
	return nil
}

func (l *lab) ecrRecoveryTable(trials []ecrTrial) {
	columns := []string{"Channel", "Edges"}
	for _, method := range ecrMethods {
		columns = append(columns, method.name)
	}
	l.heading(columns...)
	var decodings, wrong int
	for i, t := range trials {
		for n, tallies := range t.recovered {
			var cells []string
			for k, tally := range tallies {
				if cells = append(cells, tally.String()); k >= ecrPublished {
					decodings, wrong = decodings+tally.sent, wrong+tally.wrong
				}
			}
			if n < 3 || n == ecrMostEdges-1 {
				l.row("%v | %d | %s", ecrChannels[i], n+1, strings.Join(cells, " | "))
			}
		}
	}
	l.note("Shares of all frames sent. ECRLoRa gave wrong data in %d of %d decodings, with and without maps.", wrong, decodings)
}

func (l *lab) ecrPlot(channel ecrChannel, t *ecrTrial) error {
	if channel.plot == "" {
		return nil
	}
	curves := make([]chart.Curve, len(ecrMethods))
	for k, method := range ecrMethods {
		curves[k] = chart.Curve{Name: method.name, Color: 6 - k, Dashed: k < ecrPublished}
		for n, tallies := range t.recovered {
			curves[k].Add(float64(n+1), tallies[k].percent())
		}
	}
	p, err := chart.Lines(fmt.Sprintf("ECRLoRa (7, 4) at %v, simulated", channel), "Edges", "Frames recovered, %", curves...)
	if err != nil {
		return err
	}
	p.X.Max, p.Y.Min, p.Y.Max = 7.3, 0, 100 // room for the legend
	p.X.Tick.Marker = codedTicks(1, 2, 3, 4, 5, 6)
	return l.save(channel.plot, p)
}
