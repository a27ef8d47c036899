package main

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"gonum.org/v1/plot"

	"github.com/dechirp/dechirp/ctc"
	"github.com/dechirp/dechirp/internal/app/draw/chart"
)

func init() {
	experiments = append(experiments, []experiment{
		{"lorabee/delivery", lorabeeDelivery},
		{"lorabee/snr", lorabeeSNR},
		{"lorabee/interference", lorabeeInterference},
		{"lorabee/attempts", lorabeeAttempts},
		{"lorabee/speed", lorabeeSpeed},
	}...)
}

// lorabeeRun runs the binary on one core, in the scratch folder. It returns what that said, and its CPU time.
func (l *lab) lorabeeRun(stdout io.Writer, command string) (stderr string, cpuS float64, err error) {
	binary, err := filepath.Abs(l.binary)
	if err != nil {
		return "", 0, err
	}
	var said strings.Builder
	cmd := exec.Command(binary, strings.Fields(command)...)
	cmd.Dir, cmd.Stdout, cmd.Stderr, cmd.Env = l.dir, stdout, &said, append(os.Environ(), oneCore)
	if err := cmd.Run(); err != nil {
		return "", 0, fmt.Errorf("dechirp %.60s: %w\n%s", command, err, &said)
	}
	return said.String(), cpuSeconds(cmd), nil
}

// lorabeeRecord plans, sends 1,500 random bytes at 35 dB, and leaves book.json, air.cs16 and trace.csv.
// It returns the message in hex, and the summary of send.
func (l *lab) lorabeeRecord(planFlags string) (message, summary string, err error) {
	message = hex.EncodeToString(codedData(rand.New(rand.NewPCG(l.nextSeed(), 0)), 1500))
	for _, command := range []string{
		"lorabee plan -o book.json --force " + planFlags,
		fmt.Sprintf("lorabee send --codebook book.json -o air.cs16 --force --snr 35 --seed %d %s", l.nextSeed(), message),
		fmt.Sprintf("%s -o trace.csv --force --reading-noise 1 --seed %d", lorabeeRSS, l.nextSeed()),
	} {
		said, _, err := l.lorabeeRun(nil, command)
		if err != nil {
			return "", "", err
		}
		summary += said
	}
	return message, summary, nil
}

const (
	lorabeeRSS     = "rss air.cs16 --rate 2M --center 916M --channel 6"
	lorabeeReceive = "lorabee receive trace.csv --codebook book.json"
)

var lorabeeSent = regexp.MustCompile(`in (\d+) packets, at .* with (SF.*): (\S+) s with the gaps, (\S+) bit/s`)

func lorabeeDelivery(l *lab) error {
	l.heading("Plan", "LoRa", "Packets", "Time, s", "bit/s", "Intact")
	for _, flags := range []string{"--mode paper", "--mode paper --padding 3", "--mode dense", "--mode dense --sf 7 --bw 500k"} {
		message, summary, err := l.lorabeeRecord(flags)
		if err != nil {
			return err
		}
		var got bytes.Buffer
		_, _, _ = l.lorabeeRun(&got, lorabeeReceive) // a failure shows in the table
		sent := lorabeeSent.FindStringSubmatch(summary)
		if sent == nil {
			return fmt.Errorf("send said %q", summary)
		}
		l.row("`%s` | %s | %s | %s | %s | %s", flags, sent[2], sent[1], sent[3], sent[4], map[bool]string{true: "yes", false: "no"}[got.String() == message+"\n"])
	}
	l.note("Simulated: 1,500 random bytes at 35 dB, with 1 dB of noise on each reading.")
	return nil
}

func lorabeeSpeed(l *lab) error {
	_, summary, err := l.lorabeeRecord("--mode paper")
	if err != nil {
		return err
	}
	var signalS float64
	if sent := lorabeeSent.FindStringSubmatch(summary); sent == nil {
		return fmt.Errorf("send said %q", summary)
	} else if _, err := fmt.Sscan(sent[3], &signalS); err != nil {
		return err
	}
	l.heading("On one core", "× real time, by CPU time", "× real time, by the clock")
	for _, command := range []string{lorabeeRSS, lorabeeReceive} {
		var cpusS, wallsS []float64
		for range l.count(11) {
			began := time.Now()
			_, cpuS, err := l.lorabeeRun(nil, command)
			if err != nil {
				return err
			}
			cpusS, wallsS = append(cpusS, cpuS), append(wallsS, time.Since(began).Seconds())
		}
		slices.Sort(cpusS)
		slices.Sort(wallsS)
		l.row("`%s` | %.0f | %.0f", command, signalS/cpusS[len(cpusS)/2], signalS/wallsS[len(wallsS)/2])
	}
	l.note("%.1f s of signal at 2 MS/s.", signalS)
	return nil
}

// lorabeeSweep prints and draws the bit error rates of both modes over links. It returns a curve each for
// paper mode, paper mode by Algorithm 3, and dense mode.
func (l *lab) lorabeeSweep(axis string, values []float64, paperBytes int, link func(value float64) lorabeeLink) ([]chart.Curve, error) {
	paper, _, err := ctc.Plan(ctc.Options{Mode: ctc.Paper})
	if err != nil {
		return nil, err
	}
	dense, _, err := ctc.Plan(ctc.Options{Mode: ctc.Dense})
	if err != nil {
		return nil, err
	}
	curves := []chart.Curve{{Name: "paper mode"}, {Name: "paper mode, Algorithm 3", Color: 1}, {Name: "dense mode", Color: 2}}
	l.heading(axis, "Paper mode", "by Algorithm 3", "Dense mode", "Paper: pieces right", "Paper: messages whole", "Dense: messages whole")
	forged := 0
	for _, value := range values {
		p, err := l.lorabeeCarry(paper, link(value), 4, paperBytes, ctc.Likeliest, ctc.FirstMatch)
		if err != nil {
			return nil, err
		}
		d, err := l.lorabeeCarry(dense, link(value), 2, 1500, ctc.Likeliest)
		if err != nil {
			return nil, err
		}
		forged += p[0].forged + d[0].forged
		l.row("%g | %.2g | %.2g | %.2g | %s | %d of %d | %d of %d", value, p[0].ber(), p[1].ber(), d[0].ber(),
			percent(p[0].rightPieces, p[0].pieces), p[0].whole, p[0].messages, d[0].whole, d[0].messages)
		for i, t := range []lorabeeTally{p[0], p[1], d[0]} {
			curves[i].Add(value, max(t.ber(), lorabeeNoErrors))
		}
	}
	l.note("Simulated bit error rates, with messages of %d and 1,500 bytes. Wrong messages reported whole: %d.", paperBytes, forged)
	return curves, nil
}

// lorabeeNoErrors is where a logarithmic axis shows that no bit was wrong.
const lorabeeNoErrors = 1e-4

func (l *lab) lorabeePlot(name, title, axis string, curves []chart.Curve) error {
	p, err := chart.Lines(title+" (simulated)", axis, "bit error rate", curves...)
	if err != nil {
		return err
	}
	p.Y.Scale, p.Y.Min, p.Y.Max, p.Legend.Top = plot.LogScale{}, 0.8*lorabeeNoErrors, 1, true
	p.Y.Tick.Marker = plot.ConstantTicks{{Value: lorabeeNoErrors, Label: "none"}, {Value: 1e-3, Label: "0.001"}, {Value: 0.01, Label: "0.01"}, {Value: 0.1, Label: "0.1"}, {Value: 1, Label: "1"}}
	var ticks plot.ConstantTicks
	for _, x := range curves[0].X {
		ticks = append(ticks, plot.Tick{Value: x, Label: fmt.Sprint(x)})
	}
	p.X.Tick.Marker = ticks
	return l.save(name, p)
}

func lorabeeSNR(l *lab) error {
	const axis = "SNR in the channel, dB"
	curves, err := l.lorabeeSweep(axis, []float64{-2, 0, 2, 4, 6, 8, 12}, 150, func(snrDB float64) lorabeeLink {
		return lorabeeLink{snrDB: snrDB, attempts: 1}
	})
	if err != nil {
		return err
	}
	return l.lorabeePlot("lorabee-snr.png", "Bit errors in noise", axis, curves)
}

func lorabeeInterference(l *lab) error {
	const axis = "LoRa over 802.15.4, dB"
	var all []chart.Curve
	for _, duty := range []float64{0.93, 0.1} {
		l.note("The interferer is on the air for %.0f%% of the time.", 100*duty)
		curves, err := l.lorabeeSweep(axis, []float64{-10, 0, 3, 6, 10, 20}, 100, func(sirDB float64) lorabeeLink {
			return lorabeeLink{snrDB: 35, sirDB: sirDB, duty: duty, attempts: 1}
		})
		if err != nil {
			return err
		}
		for _, c := range []chart.Curve{curves[0], curves[2]} {
			c.Name, c.Dashed = fmt.Sprintf("%s, interferer on %.0f%%", c.Name, 100*duty), duty < 0.5
			all = append(all, c)
		}
	}
	return l.lorabeePlot("lorabee-interference.png", "Bit errors under 802.15.4 frames of 64 bytes", axis, all)
}

func lorabeeAttempts(l *lab) error {
	const axis = "Attempts at each packet"
	curves, err := l.lorabeeSweep(axis, []float64{1, 2, 3, 4, 5}, 60, func(attempts float64) lorabeeLink {
		return lorabeeLink{snrDB: 35, sirDB: -10, duty: 0.12, attempts: int(attempts)}
	})
	if err != nil {
		return err
	}
	return l.lorabeePlot("lorabee-attempts.png", "Retransmission, with a stronger interferer on for 12% of the time", axis, curves)
}
