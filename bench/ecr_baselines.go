package main

import (
	"slices"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/coding"
	"github.com/dechirp/dechirp/recovery/ecr"
	"github.com/dechirp/dechirp/replay"
)

// ecrCopy is a frame at one edge.
type ecrCopy struct {
	chirp.Frame
	// loud says, for each bit of the payload from the top of its first byte, that the RSSI marks its chirp.
	loud []bool
}

// ecrMarkByRSSI marks the chirps that are 2 dB louder than the frame's quieter ones. It is given the
// true timing, and knows which bits each chirp carries. The frame must be 4/5 at SF7 or more, without LDRO.
func ecrMarkByRSSI(t replay.Transmission, air []complex64, rateHz float64) []bool {
	const threshold = 1.585
	perChip, power := int(rateHz/t.BandwidthHz), make([]float64, len(t.Symbols()))
	for i := range power {
		for chip := range slices.Chunk(air[int(codedChirpS(t, i)*rateHz):][:perChip<<t.SF], perChip) {
			var sum complex64 // a crude channel filter
			for _, sample := range chip {
				sum += sample
			}
			power[i] += float64(real(sum)*real(sum) + imag(sum)*imag(sum))
		}
	}
	quiet, loud := slices.Sorted(slices.Values(power))[len(power)/4], make([]bool, 8*len(t.Payload))
	for i := range loud {
		fromBottom := i ^ 7
		nibble, first := fromBottom/4-(t.SF-7), 0 // the first block holds SF − 7 nibbles of the payload
		if nibble >= 0 {
			first = coding.FirstBlockSymbols + nibble/t.SF*5
		}
		loud[i] = power[first+fromBottom%4] > threshold*quiet
	}
	return loud
}

func ecrData(r ecr.Result, _ error) []byte { return r.Data }

func ecrWhole(f chirp.Frame) chirp.Frame { return f }

func ecrVote(code *ecr.Code, copies []ecrCopy, view func(chirp.Frame) chirp.Frame) []byte {
	var frames []chirp.Frame
	for _, c := range copies {
		frames = append(frames, view(c.Frame))
	}
	return ecrData(code.Decode(frames...))
}

// ecrBestEdge recovers a frame if any one copy does, with its own checks to mend it.
func ecrBestEdge(code *ecr.Code, copies []ecrCopy) []byte {
	for i := range copies {
		if data := ecrVote(code, copies[i:i+1], codedStock); data != nil {
			return data
		}
	}
	return nil
}

// ecrMajority votes on each bit, with ties going to the earlier copy. A bit that the RSSI marks has
// the given weight, and any other has 1. So that only the weights differ from ECRLoRa, a copy that
// suffices alone is taken, the checks mend the outcome, and each further copy brings a new try.
func ecrMajority(code *ecr.Code, copies []ecrCopy, loudWeight float64) []byte {
	if data := ecrBestEdge(code, copies); data != nil {
		return data
	}
	tally := make([]float64, 8*code.PayloadLen(ecrDataLen))
	for edge, c := range copies {
		payload := codedStock(c.Frame).Payload
		if 8*len(payload) != len(tally) {
			continue
		}
		outcome := make([]byte, len(payload))
		for i := range tally {
			weight := 1 - 1e-3*float64(edge)
			if c.loud[i] {
				weight *= loudWeight
			}
			if tally[i] += weight * (2*float64(payload[i/8]>>(7-i%8)&1) - 1); tally[i] > 0 {
				outcome[i/8] |= 0x80 >> (i % 8)
			}
		}
		if data := ecrData(code.Decode(chirp.Frame{Payload: outcome})); data != nil {
			return data
		}
	}
	return nil
}
