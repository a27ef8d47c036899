package main

import (
	"fmt"
	"strings"

	"github.com/dechirp/dechirp/recovery/ecr"
)

const ecrUsualEdges = 3

// ecrDelivery is what one way of sending gave.
type ecrDelivery struct {
	codedTally
	airtimeS float64 // of a frame
}

// bitsPerS counts the application's bits over the time on the air, as the paper does.
func (d ecrDelivery) bitsPerS() float64 {
	return 8 * ecrDataLen * float64(d.right) / float64(d.sent) / d.airtimeS
}

func (d ecrDelivery) String() string { return fmt.Sprintf("%.0f (%.0f%%)", d.bitsPerS(), d.percent()) }

// ecrCompare sends a channel's frames under each code, to three edges. No code gives two results: any
// edge's good copy, and combine.
func (l *lab) ecrCompare(c ecrChannel, codecs ...string) (all []ecrDelivery, _ error) {
	for _, codec := range codecs {
		link, err := l.ecrRecord(codec, c, ecrDataLen, ecrUsualEdges)
		if err != nil {
			return nil, err
		}
		lines, err := l.ecrDecode(link)
		if err != nil {
			return nil, err
		}
		tally, err := l.ecrRecover(link, lines, ecrUsualEdges)
		if err != nil {
			return nil, err
		}
		airtimeS := link.scene.Frames[0].EndS() - link.scene.Frames[0].TimeS
		all = append(all, ecrDelivery{tally, airtimeS})
		if codec == "" {
			if tally, err = l.ecrCombine(link); err != nil {
				return nil, err
			}
			all = append(all, ecrDelivery{tally, airtimeS})
		}
	}
	return all, nil
}

// ecrThroughputTable has a row for each channel, in which ECRLoRa takes the code that Lemma 4.1 chooses for its SNR.
func (l *lab) ecrThroughputTable(channels []ecrChannel, name string, value func(ecrChannel) float64) error {
	l.heading(name, "No code", "`combine`", "DaRe", "ECRLoRa (7, 4)", "ECRLoRa, chosen", "Its code")
	wrong, sent := 0, 0
	for _, c := range channels {
		code, err := ecr.Choose(c.sf, c.snrDB, ecrDataLen)
		if err != nil {
			return err
		}
		m, r := code.Params()
		results, err := l.ecrCompare(c, "", ecrDaRe, ecrTrialCode, fmt.Sprintf("ecr:%d,%d", m, r))
		if err != nil {
			return err
		}
		var cells []string
		for _, d := range results {
			cells, wrong, sent = append(cells, d.String()), wrong+d.wrong, sent+d.sent
		}
		l.row("%g | %s | (%d, %d)", value(c), strings.Join(cells, " | "), m, r)
	}
	l.note("Bits of data a second on the air, and the share delivered. %d of %d came out wrong.", wrong, sent)
	return nil
}

// ecrThroughput is the paper's Fig. 19, with its quietest channel, and Fig. 20, with its busiest.
func ecrThroughput(l *lab) error {
	var bySNR, bySF []ecrChannel
	for _, snrDB := range []float64{0, -5, -8, -10, -12, -14, -16, -20} {
		bySNR = append(bySNR, ecrChannel{sf: 7, snrDB: snrDB, burstDB: 10, busy: 0.1, frames: 150})
	}
	for i, frames := range []int{150, 100, 60, 40, 24, 24} {
		bySF = append(bySF, ecrChannel{sf: 7 + i, snrDB: -10, burstDB: 10, busy: 0.6, frames: frames})
	}
	if err := l.ecrThroughputTable(bySNR, "SNR, dB", func(c ecrChannel) float64 { return c.snrDB }); err != nil {
		return err
	}
	return l.ecrThroughputTable(bySF, "SF", func(c ecrChannel) float64 { return float64(c.sf) })
}

// ecrAgainstDaRe is the DaRe baseline of the paper's Fig. 16: the share recovered, by the number of edges.
func ecrAgainstDaRe(l *lab) error {
	edgeCounts := []int{1, 2, 3, 6}
	l.heading("Channel", "One edge", "Two", "Three", "Six")
	for _, c := range []ecrChannel{
		{sf: 7, snrDB: 0, burstDB: 20, busy: 0.1, frames: 300}, {sf: 7, snrDB: 0, burstDB: 20, busy: 0.3, frames: 300},
		{sf: 7, snrDB: -10, burstDB: 10, busy: 0.1, frames: 300}, {sf: 7, snrDB: -10, burstDB: 10, busy: 0.3, frames: 300},
	} {
		shares := make([][]string, len(edgeCounts))
		for _, codec := range []string{ecrTrialCode, ecrDaRe} {
			link, err := l.ecrRecord(codec, c, ecrDataLen, edgeCounts[len(edgeCounts)-1])
			if err != nil {
				return err
			}
			lines, err := l.ecrDecode(link)
			if err != nil {
				return err
			}
			for i, edges := range edgeCounts {
				tally, err := l.ecrRecover(link, lines, edges)
				if err != nil {
					return err
				}
				shares[i] = append(shares[i], fmt.Sprintf("%.0f%%", tally.percent()))
			}
		}
		cells := []string{c.String()}
		for _, pair := range shares {
			cells = append(cells, strings.Join(pair, " / "))
		}
		l.row("%s", strings.Join(cells, " | "))
	}
	l.note("Each cell is ECRLoRa, and then DaRe.")
	return nil
}
