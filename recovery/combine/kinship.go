package combine

import (
	"bytes"
	"math"
	"math/bits"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/coding"
	"github.com/dechirp/dechirp/internal/dsp/waveform"
)

// This file alone decides whether two copies are of one transmission.

const (
	// sureLogOdds make two copies one frame though their times disagree.
	sureLogOdds = 15
	// barely is the log odds of a match that nothing speaks against, and little for.
	barely = 0.5
)

// kinship returns the log odds that two receivers' copies are of one transmission. They are if it is above 0.
func (g *Gatherer) kinship(a, b *Heard, n nearness) (logOdds float64) {
	if n.reach == outOfReach || !sameChannel(a.view, b.view) || areLabelledApart(a, b) {
		return 0
	}
	if haveOnePayload(a.view, b.view) {
		return math.Inf(1)
	}
	if byMerit(a, b) > 0 {
		a, b = b, a
	}
	logOdds = g.likeness(a.view, b.view, n)

	// A check that is longer than the CRC has the last word. It is dear, so it is asked only where it may matter.
	mayBeMendedAlike := g.Mends && b.CRC != chirp.CRCOK && lookAlike(a.Payload, b.Payload)
	if (logOdds > 0 || mayBeMendedAlike) && g.proofOf(a) != nil && g.proofOf(b) != nil {
		if bytes.Equal(a.proof, b.proof) {
			return math.Inf(1)
		}
		return 0
	}
	return logOdds
}

func (g *Gatherer) proofOf(h *Heard) []byte {
	if !h.hasTried && g.Prove != nil && h.CRC != chirp.CRCUnread {
		h.proof, h.hasTried = g.Prove(&h.Frame), true
	}
	return h.proof
}

// sameChannel allows for two receivers' crystals, for a carrier that was guessed without the downchirps, and
// for settings that are not known.
func sameChannel(a, b *chirp.Frame) bool {
	return (a.SF == b.SF || a.SF == 0 || b.SF == 0) && a.Inverted == b.Inverted &&
		(a.BandwidthHz == 0 || b.BandwidthHz == 0 || math.Abs(a.BandwidthHz/b.BandwidthHz-1) < 0.01) && isOnCarrier(a, b.FreqHz)
}

func isOnCarrier(f *chirp.Frame, freqHz float64) bool {
	return math.Abs(f.FreqHz-freqHz) < max(0.4*f.BandwidthHz, 40e3, waveform.ReceiversApart*f.FreqHz) || f.FreqHz == 0 && f.BandwidthHz == 0 || freqHz == 0 && math.Abs(f.FreqHz) > maxOffsetHz
}

// maxOffsetHz is further from the centre than any receiver reaches. Beside such a carrier, 0 is none at all.
const maxOffsetHz = 32e6

func areLabelledApart(a, b *Heard) bool {
	return a.HasCounter && b.HasCounter && a.Counter != b.Counter || a.Device != "" && b.Device != "" && a.Device != b.Device
}

func haveOnePayload(a, b *chirp.Frame) bool {
	return a.CRC != chirp.CRCUnread && b.CRC != chirp.CRCUnread && bytes.Equal(a.Payload, b.Payload)
}

// isBare reports whether only the bytes can be compared, as with a stock gateway's copy.
func isBare(f *chirp.Frame) bool { return len(f.ErrorMap.Symbols) == 0 }

// likeness is kinship for two payloads that differ, the better first. The less the clocks say, the more the content must.
func (g *Gatherer) likeness(a, b *chirp.Frame, n nearness) (logOdds float64) {
	switch {
	case n.reach <= ifEqual:
		return 0
	case isBare(a) || isBare(b):
		logOdds = g.likenessOfBytes(a, b, n)
	default:
		_, logOdds = lineUp(a, b)
		if logOdds <= 0 && g.Mends && b.CRC != chirp.CRCOK { // another frame's chirps are sure and wrong, and the code can still use the rest
			logOdds = min(barely, g.likenessOfBytes(a, b, nearness{}))
		}
	}
	if logOdds > 0 && (n.reach == ifAgreeing || (n.reach == ifPlausible || logOdds > sureLogOdds) && plausible(a, b)) {
		return logOdds
	}
	return 0
}

func (g *Gatherer) likenessOfBytes(a, b *chirp.Frame, n nearness) (logOdds float64) {
	if len(a.Payload) != len(b.Payload) || a.CRC == chirp.CRCUnread || b.CRC == chirp.CRCUnread {
		return 0
	}
	mayBeOne := n.isSameMoment && mayHavePassedByChance(a, b)
	if g.mayBeDamaged(a) || g.mayBeDamaged(b) {
		mayBeOne = n.isSameMoment || lookAlike(a.Payload, b.Payload)
	}
	if !mayBeOne {
		return 0
	}
	return barely + math.Log(256)*float64(sameBytes(a.Payload, b.Payload))
}

func (g *Gatherer) mayBeDamaged(f *chirp.Frame) bool {
	return f.CRC == chirp.CRCBad || f.CRC != chirp.CRCOK && (g.Mends || f.Doubt() > coding.SoundDoubt)
}

// mayHavePassedByChance reports whether one of two payloads that were both taken may be the other, misheard.
func mayHavePassedByChance(a, b *chirp.Frame) bool {
	const mostWrongShare = 0.25 // of its bytes; a chance pass changes one block or two
	wrong := len(a.Payload) - sameBytes(a.Payload, b.Payload)
	return math.Log(max(a.Doubt(), b.Doubt())) > -maxMisheardLogOdds && float64(wrong) <= mostWrongShare*float64(len(a.Payload))
}

// lookAlike reports whether two payloads have more in common than strangers, which differ in half their bits.
func lookAlike(a, b []byte) bool {
	const leastSameBytes, mostWrongBits = 0.25, 0.4
	if len(a) != len(b) {
		return false
	}
	wrongBits := 0
	for i := range a {
		wrongBits += bits.OnesCount8(a[i] ^ b[i])
	}
	return float64(sameBytes(a, b)) >= leastSameBytes*float64(len(a)) || float64(wrongBits) < mostWrongBits*float64(8*len(a))
}

func sameBytes(a, b []byte) (same int) {
	for i := range min(len(a), len(b)) {
		if a[i] == b[i] {
			same++
		}
	}
	return same
}

// areProvenApart reports whether longer checks show that two copies carry different things.
func (g *Gatherer) areProvenApart(a, b *Heard) bool {
	return !haveOnePayload(a.view, b.view) && g.proofOf(a) != nil && g.proofOf(b) != nil && !bytes.Equal(a.proof, b.proof)
}
