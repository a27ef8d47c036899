package redcos

import (
	"math"

	"gonum.org/v1/gonum/stat/combin"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/recovery/internal/erasure"
)

func binomial(n, k int) float64 { return combin.GeneralizedBinomial(float64(n), float64(k)) }

// chance returns how many codewords are expected at the candidate's distances from random bytes.
func (c *Code) chance(found candidate) float64 {
	patterns := binomial(c.k+c.t, found.errors) * binomial(crcBytes, found.crcErrors)
	return math.Exp2(math.Log2(patterns) + float64(found.distance())*math.Log2(255) - 8*float64(c.t+crcBytes))
}

// vote is Algorithm 1. A candidate turns up k + 1 times just if it is within t − 1 bytes, so no table
// of votes is kept. The paper takes the first that passes. This takes the nearest, and refuses it if
// a rival is as near, or if the code is so long that chance supplies such candidates.
func (c *Code) vote(payload []byte) (candidate, bool) {
	const (
		beyondDoubt    = 1e-7
		worstErrorRate = 0.3    // of bytes; the paper's experiments end there
		maxWrong       = 1.1e-3 // what the paper's own (10, 8) with H = 2 needs at that rate
	)
	s := c.newSearch(payload)
	if s.correctErrors(0); s.best.data == nil || c.chance(s.best) > beyondDoubt {
		s.tryErasures()
	}
	found := s.best
	if found.data == nil || s.tied || found.crcErrors > 0 && (found.errors == c.t || crcBytes-found.crcErrors < c.h) {
		return found, false
	}
	truthIsFarther := distuv.Binomial{N: float64(c.PayloadLen()), P: worstErrorRate}.Survival(float64(found.distance()))
	return found, c.chance(found)*truthIsFarther <= maxWrong
}

const (
	// A codeword's posterior odds are its probability under the map against 2^−8(t+4), the share of
	// all the rest that passes the checks. Whatever the map, random bytes reach given odds at most
	// once in that many frames.
	minLog2Odds = 13
	// spareChecks only save work: with fewer, every trial would end in a codeword to be weighed.
	spareChecks             = 4
	chirpTrials, byteTrials = 200, 60
)

func (c *Code) decodeMapped(f chirp.Frame) (Result, error) {
	log2Odds := func(m *erasure.Model, payload []byte) float64 { return m.Log2P(payload) + 8*float64(c.t+crcBytes) }
	likeliest := func(m *erasure.Model, trials int) []byte {
		for payload := range c.checks().Candidates(m, spareChecks, trials) {
			if log2Odds(m, payload) >= minLog2Odds {
				return payload[:c.k]
			}
		}
		return nil
	}
	var data []byte
	model := erasure.FromChirps(f)
	if model != nil {
		data = likeliest(model, chirpTrials)
	}
	if data == nil && len(f.ErrorMap.BytePError) > 0 {
		model = erasure.FromBytes(f)
		data = likeliest(model, byteTrials)
		// A few sets of bytes can be filled in two ways, and a byte map likes both the same.
		if data != nil && !c.checks().Determine(c.wrongBytes(f.Payload, data)) {
			data = nil
		}
	}
	if data != nil {
		return c.result(f.Payload, data, ErrorMap), nil
	}

	// The map may be flat, or misled. What Algorithm 1 is sure of stands, and what it is fairly sure
	// of stands unless the map speaks against it.
	const sure, fairlySure = 1e-4, 1e-3
	if found, ok := c.vote(f.Payload); ok {
		if chance := c.chance(found); chance <= sure || chance <= fairlySure && log2Odds(model, c.encode(found.data)) >= 0 {
			return c.result(f.Payload, found.data, found.method()), nil
		}
	}
	return Result{}, ErrUnrecoverable
}
