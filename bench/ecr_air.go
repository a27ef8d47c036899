package main

import (
	"bytes"
	"cmp"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/pipeline"
	"github.com/dechirp/dechirp/replay"
)

// This file takes data to several edges and back by the binary alone: encode, decode and recover.

const (
	// ecrDaRe has the rate and window of DaRe's own field trial.
	ecrDaRe, ecrDaReWindow = "dare:1/2,8", 8
	// ecrTrialCode is the code of ECRLoRa's field trials.
	ecrTrialCode = "ecr:7,4"
)

// ecrLink is one sender's frames, and each edge's recording of them.
type ecrLink struct {
	codec string // empty for none
	data  [][]byte
	scene replay.Scene
	paths []string
}

func ecrHexLines(all [][]byte) (lines []byte) {
	for _, data := range all {
		lines = append(hex.AppendEncode(lines, data), '\n')
	}
	return lines
}

// ecrParseLines reads JSON Lines.
func ecrParseLines[T any](out []byte) (all []T, _ error) {
	for line := range bytes.Lines(out) {
		var one T
		if err := json.Unmarshal(line, &one); err != nil {
			return nil, fmt.Errorf("%.80q: %w", line, err)
		}
		all = append(all, one)
	}
	return all, nil
}

// ecrEncode returns random data, and its payloads.
func (l *lab) ecrEncode(codec string, frames, dataLen int) (data, payloads [][]byte, _ error) {
	rng := rand.New(rand.NewPCG(l.nextSeed(), 0))
	for range frames {
		data = append(data, codedData(rng, dataLen))
	}
	if codec == "" {
		return data, data, nil
	}
	out, err := l.runBinary(ecrHexLines(data), "encode", "--codec", codec)
	if err != nil {
		return nil, nil, err
	}
	for line := range strings.FieldsSeq(string(out.stdout)) {
		payload, err := hex.DecodeString(line)
		if err != nil {
			return nil, nil, err
		}
		payloads = append(payloads, payload)
	}
	return data, payloads, nil
}

// ecrRecord sends a channel's frames, and then a window more, so that DaRe's last units are covered like the rest.
// The next call overwrites the recordings.
func (l *lab) ecrRecord(codec string, c ecrChannel, dataLen, edges int) (ecrLink, error) {
	counted, extra := l.count(c.frames), 0
	if codec == ecrDaRe {
		extra = ecrDaReWindow
	}
	data, payloads, err := l.ecrEncode(codec, counted+extra, dataLen)
	if err != nil {
		return ecrLink{}, err
	}
	link := ecrLink{codec: codec, data: data[:counted], scene: codedScene(l.nextSeed(), c.sf, c.snrDB, payloads)}
	link.scene.RateHz = 2 * link.scene.Frames[0].BandwidthHz
	for i := range link.scene.Frames {
		// ECRLoRa has its own check. The block of symbols that the radio's may add fits in the gap.
		link.scene.Frames[i].HasCRC = !strings.HasPrefix(codec, "ecr")
	}

	rng := rand.New(rand.NewPCG(l.nextSeed(), 0))
	for edge := range edges {
		path, err := l.writeScene(fmt.Sprint("edge", edge, ".cf32"), c.atEdge(link.scene, l.nextSeed(), rng))
		if err != nil {
			return link, err
		}
		link.paths = append(link.paths, path)
	}
	return link, nil
}

func (link ecrLink) flags() []string { return told(link.scene, link.scene.Frames[0].SF) }

// ecrLine is a line for recover.
type ecrLine struct {
	pipeline.Record
	Receiver string `json:"receiver"`
	FCnt     int    `json:"fcnt,omitempty"`
	edge     int
}

// ecrDecode returns what all edges heard, in the order of time. DaRe gets what its paper gives it: the good
// frames, and a counter that costs nothing, as LoRaWAN's header has one.
func (l *lab) ecrDecode(link ecrLink) (lines []ecrLine, _ error) {
	for edge, path := range link.paths {
		o, err := l.ours.run(path, nil, append(link.flags(), "--error-map"))
		if err != nil {
			return nil, err
		}
		for _, r := range o.records {
			line := ecrLine{Record: r, Receiver: fmt.Sprint("edge", edge), edge: edge}
			if link.codec == ecrDaRe {
				line.FCnt = 1 + slices.IndexFunc(link.scene.Frames, func(t replay.Transmission) bool { return math.Abs(r.TimeS-t.TimeS) < t.EndS()/2-t.TimeS/2 })
				line.ErrorMap = nil
			}
			if link.codec != ecrDaRe || r.CRC == chirp.CRCOK && line.FCnt > 0 {
				lines = append(lines, line)
			}
		}
	}
	slices.SortStableFunc(lines, func(a, b ecrLine) int { return cmp.Compare(a.TimeS, b.TimeS) })
	return lines, nil
}

func ecrJSONLines(lines []ecrLine) ([]byte, error) {
	var text bytes.Buffer
	for _, line := range lines {
		if err := json.NewEncoder(&text).Encode(line); err != nil {
			return nil, err
		}
	}
	return text.Bytes(), nil
}

// ecrRecover counts the data that comes of some edges' lines. With no code, that is any good copy.
func (l *lab) ecrRecover(link ecrLink, lines []ecrLine, edges int) (codedTally, error) {
	lines = slices.DeleteFunc(slices.Clone(lines), func(line ecrLine) bool { return line.edge >= edges })
	var got []string
	if link.codec == "" {
		for _, line := range lines {
			if line.CRC == chirp.CRCOK {
				got = append(got, line.Payload)
			}
		}
		return link.tally(got), nil
	}
	text, err := ecrJSONLines(lines)
	if err != nil {
		return codedTally{}, err
	}
	out, err := l.runRecover(text, link.codec)
	if err != nil {
		return codedTally{}, err
	}
	units, err := ecrParseLines[pipeline.Data](out.stdout)
	for _, unit := range units {
		if unit.FCnt == nil || int(*unit.FCnt) <= len(link.data) {
			got = append(got, unit.Data)
		}
	}
	return link.tally(got), err
}

// ecrCombine counts what combine reads of all edges' recordings, with no code.
func (l *lab) ecrCombine(link ecrLink) (codedTally, error) {
	o, err := receiver{name: "combine", command: append([]string{l.binary, "combine", "--json"}, link.paths[1:]...)}.run(link.paths[0], nil, link.flags())
	var got []string
	for _, r := range o.records {
		if r.CRC == chirp.CRCOK {
			got = append(got, r.Payload)
		}
	}
	return link.tally(got), err
}

// tally takes data in hex, and counts each once.
func (link ecrLink) tally(got []string) codedTally {
	t := codedTally{sent: len(link.data)}
	slices.Sort(got)
	for _, text := range slices.Compact(got) {
		if slices.ContainsFunc(link.data, func(data []byte) bool { return hex.EncodeToString(data) == text }) {
			t.right++
		} else {
			t.wrong++
		}
	}
	return t
}
