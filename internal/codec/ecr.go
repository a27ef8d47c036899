package codec

import (
	"bytes"
	"cmp"
	"errors"
	"math"
	"math/bits"
	"slices"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/recovery/ecr"
)

// ecrCodes are those that a frame may have: the one that --codec names, or else all.
type ecrCodes []*ecr.Code

var allECRCodes = func() (all ecrCodes) {
	for _, pair := range [][2]int{{16, 5}, {10, 4}, {9, 4}, {8, 4}, {7, 4}, {6, 4}} {
		code, _ := ecr.New(pair[0], pair[1]) // they are the paper's Table 1
		all = append(all, code)
	}
	return all
}()

// decode finds the copies' code by its identification code. Damage hides that, and each code that is
// tried is one more chance of wrong data, so then only the one whose checks hold best is tried.
func (all ecrCodes) decode(copies ...chirp.Frame) (ecr.Result, error) {
	if len(all) == 1 {
		return all[0].Decode(copies...)
	}
	var best *ecr.Code
	bestLogOdds := math.Inf(-1)
	for _, code := range all {
		logOdds, fits := 0.0, false
		for _, f := range copies {
			if report, err := code.Check(f); err == nil {
				logOdds, fits = logOdds+codeLogOdds(code, report, f.Payload), true
			}
		}
		if fits && logOdds > bestLogOdds {
			best, bestLogOdds = code, logOdds
		}
	}
	if best == nil {
		return ecr.Result{}, errors.New("ECRLoRa sends no payload of that length")
	}
	return best.Decode(copies...)
}

// codeLogOdds weighs a code by a copy. Under another, a group's R checks hold once in 2^R.
func codeLogOdds(code *ecr.Code, report ecr.Report, payload []byte) (logOdds float64) {
	const soundShare, identifiedBits = 0.7, 24
	_, r := code.Params()
	chance := math.Exp2(-float64(r))
	for _, g := range report.Groups() {
		if g.Mark <= ecr.Nearby {
			logOdds += math.Log(soundShare / chance)
		} else {
			logOdds += math.Log((1 - soundShare) / (1 - chance))
		}
	}
	if report.Verified() { // two codes share some of their identification code's places, so the rest must fit too
		result, _ := code.Vote(report)
		if again, _ := code.Encode(result.Data); !bytes.Equal(again[ecrIDBytes:max(ecrIDBytes, len(again)-1)], payload[ecrIDBytes:max(ecrIDBytes, len(again)-1)]) {
			return 0
		}
		logOdds += float64(8*len(payload) + identifiedBits)
	}
	return logOdds
}

const ecrIDBytes = 5

// vouch reports whether a payload passes the identification code of any.
func (all ecrCodes) vouch(payload []byte) bool {
	return slices.ContainsFunc(all, func(code *ecr.Code) bool {
		r, err := code.Check(chirp.Frame{Payload: payload})
		return err == nil && r.Verified()
	})
}

// encodeLike returns the data in the code that is nearest to what was heard.
func (all ecrCodes) encodeLike(data, heard []byte) []byte {
	var payloads [][]byte
	for _, code := range all {
		payload, _ := code.Encode(data) // none if the data is too long for this one
		payloads = append(payloads, payload)
	}
	distance := func(payload []byte) (differing int) {
		if len(payload) != len(heard) {
			return math.MaxInt - len(payload)
		}
		for i, b := range payload {
			differing += bits.OnesCount8(b ^ heard[i])
		}
		return differing
	}
	return slices.MinFunc(payloads, func(a, b []byte) int { return cmp.Compare(distance(a), distance(b)) })
}
