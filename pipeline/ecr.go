package pipeline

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
// tried is one more chance of wrong data, so then only those whose checks hold best are tried.
// Data that is nearly all zeros can suit two codes, and then the one that is nearer to what was heard wins.
func (all ecrCodes) decode(copies ...chirp.Frame) (ecr.Result, error) {
	const asLikely = 12 // nats
	if len(all) == 1 {
		return all[0].Decode(copies...)
	}
	var logOdds []float64
	for _, code := range all {
		logOdds = append(logOdds, codeLogOdds(code, copies))
	}
	if math.IsInf(slices.Max(logOdds), -1) {
		return ecr.Result{}, errors.New("ECRLoRa sends no payload of that length")
	}

	var best ecr.Result
	nearest, isTied := math.MaxInt, true
	for i, code := range all {
		if logOdds[i] < slices.Max(logOdds)-asLikely {
			continue
		}
		result, err := code.Decode(copies...)
		if err != nil {
			continue
		}
		sent, _ := code.Encode(result.Data) // it came from a payload of this code
		distance := 0
		for _, f := range copies {
			distance += differingBits(sent, f.Payload)
		}
		if distance <= nearest {
			best, nearest, isTied = result, distance, distance == nearest && !bytes.Equal(result.Data, best.Data)
		}
	}
	if isTied {
		return ecr.Result{}, ecr.ErrUnrecoverable
	}
	return best, nil
}

// codeLogOdds weighs a code by the copies. Under another, a group's R checks hold once in 2^R.
func codeLogOdds(code *ecr.Code, copies []chirp.Frame) float64 {
	// A copy that is verified may still have errors in the identification code's own checks.
	const soundShare, mostUncheckedBits, verified = 0.7, 20, 1e6
	_, r := code.Params()
	chance, logOdds, fits := math.Exp2(-float64(r)), 0.0, false
	for _, f := range copies {
		report, err := code.Check(f)
		if err != nil {
			continue
		}
		if fits = true; report.Verified() {
			result, _ := code.Vote(report)
			if sent, _ := code.Encode(result.Data); differingBits(sent, f.Payload) <= min(mostUncheckedBits, len(sent)) {
				return verified
			}
			continue
		}
		for _, g := range report.Groups() {
			if g.Mark <= ecr.Nearby {
				logOdds += math.Log(soundShare / chance)
			} else {
				logOdds += math.Log((1 - soundShare) / (1 - chance))
			}
		}
	}
	if !fits {
		return math.Inf(-1)
	}
	return logOdds
}

// differingBits counts more than any payload has for one of another length.
func differingBits(a, b []byte) (differing int) {
	if len(a) != len(b) {
		return 8*maxFrameBytes + 1
	}
	for i := range a {
		differing += bits.OnesCount8(a[i] ^ b[i])
	}
	return differing
}

// verified returns the data of a payload that passes the identification code of any as it is.
func (all ecrCodes) verified(payload []byte) (ecr.Result, bool) {
	f := chirp.Frame{Payload: payload}
	isVerified := slices.ContainsFunc(all, func(code *ecr.Code) bool {
		r, err := code.Check(f)
		return err == nil && r.Verified()
	})
	if !isVerified {
		return ecr.Result{}, false
	}
	result, err := all.decode(f)
	return result, err == nil
}

// encodeLike returns the data in the code that is nearest to what was heard.
func (all ecrCodes) encodeLike(data, heard []byte) []byte {
	var payloads [][]byte
	for _, code := range all {
		if payload, err := code.Encode(data); err == nil {
			payloads = append(payloads, payload)
		}
	}
	return slices.MinFunc(payloads, func(a, b []byte) int { return cmp.Compare(differingBits(a, heard), differingBits(b, heard)) })
}
