package main

import (
	"bytes"
	"fmt"
)

// ecrCost is what one frame takes.
type ecrCost struct {
	encodeS, recoverS float64 // of CPU time
	airBytes          int
	edgeBytes         float64
	recovered         codedTally
}

// ecrTiming is the paper's Fig. 21: the time to encode, the bytes that an edge sends, and the time to recover.
func ecrTiming(l *lab) error {
	l.heading("Bytes of data", "Encoding, µs", "Bytes on the air", "Bytes from an edge", "Recovery, µs", "Recovered")
	for _, dataLen := range []int{10, 30, 60, 100} {
		ours, err := l.ecrCosts(ecrTrialCode, dataLen)
		if err != nil {
			return err
		}
		theirs, err := l.ecrCosts(ecrDaRe, dataLen)
		if err != nil {
			return err
		}
		l.row("%d | %.1f / %.1f | %d / %d | %.0f / %.0f | %.0f / %.0f | %.0f%% / %.0f%%", dataLen, 1e6*ours.encodeS, 1e6*theirs.encodeS, ours.airBytes, theirs.airBytes,
			ours.edgeBytes, theirs.edgeBytes, 1e6*ours.recoverS, 1e6*theirs.recoverS, ours.recovered.percent(), theirs.recovered.percent())
	}
	l.note("Each cell is ECRLoRa, and then DaRe. Times are CPU time for a frame, less the program's start.")
	return nil
}

func (l *lab) ecrCosts(codec string, dataLen int) (cost ecrCost, _ error) {
	link, err := l.ecrRecord(codec, ecrChannel{sf: 7, snrDB: -10, burstDB: 10, busy: 0.1, frames: 100}, dataLen, ecrUsualEdges)
	if err != nil {
		return cost, err
	}
	cost.airBytes = len(link.scene.Frames[0].Payload)
	lines, err := l.ecrDecode(link)
	if err != nil {
		return cost, err
	}
	if cost.recovered, err = l.ecrRecover(link, lines, ecrUsualEdges); err != nil {
		return cost, err
	}
	sent, err := l.publish(link.paths[0], append(link.flags(), "--codec", codec))
	if err != nil {
		return cost, err
	}
	cost.edgeBytes = sent.meanBytes()

	idle, err := l.quickestRun(nil, "encode", "--codec", codec)
	if err != nil {
		return cost, err
	}
	const repeats = 500 // so that the work outweighs the program's start
	encoded, err := l.quickestRun(bytes.Repeat(ecrHexLines(link.data), repeats), "encode", "--codec", codec)
	if err != nil {
		return cost, err
	}
	cost.encodeS = (encoded.cpuS - idle.cpuS) / float64(repeats*len(link.data))

	text, err := ecrJSONLines(lines)
	if err != nil {
		return cost, err
	}
	frames := len(link.data)
	if codec == ecrDaRe {
		text, frames = ecrLoseEveryThird(encoded.stdout), repeats*frames
	}
	recovered, err := l.runRecover(text, codec)
	cost.recoverS = (recovered.cpuS - idle.cpuS) / float64(frames)
	return cost, err
}

// ecrLoseEveryThird makes a stream to time DaRe on. Too few long frames come whole through the bursts to give it work.
func ecrLoseEveryThird(payloads []byte) (lines []byte) {
	for i, payload := range bytes.Fields(payloads) {
		if i%3 != 1 {
			lines = fmt.Appendf(lines, `{"payload":"%s","fcnt":%d}`+"\n", payload, i+1)
		}
	}
	return lines
}
