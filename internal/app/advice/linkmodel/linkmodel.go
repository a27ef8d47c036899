// Package linkmodel chooses the codes within a frame from the SNRs at which frames were heard.
// It rests on ECRLoRa's Lemma 4.1, which knows only white noise and a stock radio's hard decisions.
package linkmodel

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/dechirp/dechirp/recovery/ecr"
	"github.com/dechirp/dechirp/recovery/redcos"
)

// WeakShare of the frames may be weaker than the SNR for which the codes are chosen.
const WeakShare = 0.1

// SNRs are those of frames, good and bad, in dB and by SF.
type SNRs map[int][]float64

// Link is what the codes are chosen for.
type Link struct {
	SF              int     `json:"sf"`
	Frames          int     `json:"frames"`
	SNRdB           float64 `json:"snr_db"`
	SymbolErrorRate float64 `json:"symbol_error_rate"`
}

// Code is one that suits a link.
type Code struct {
	Codec        string `json:"codec"`
	M            int    `json:"m,omitempty"`
	R            int    `json:"r,omitempty"`
	K            int    `json:"k,omitempty"`
	T            int    `json:"t,omitempty"`
	PayloadBytes int    `json:"payload_bytes"`
}

// Advice lacks a code that cannot carry the data. Its keys are promised to users.
type Advice struct {
	Link   *Link `json:"link,omitempty"`
	ECR    *Code `json:"ecr,omitempty"`
	ReDCoS *Code `json:"redcos,omitempty"`
}

// Advise is for the given SF if frames were heard at it, and otherwise for the commonest. With no SNRs it gives nothing.
func Advise(all SNRs, sf, dataBytes int) (a Advice) {
	if len(all) == 0 {
		return a
	}
	if len(all[sf]) == 0 {
		sf = slices.MaxFunc(slices.Sorted(maps.Keys(all)), func(a, b int) int { return len(all[a]) - len(all[b]) })
	}
	sorted := slices.Sorted(slices.Values(all[sf]))
	snrDB := sorted[int(WeakShare*float64(len(sorted)))]
	a.Link = &Link{sf, len(sorted), snrDB, ecr.SymbolErrorRate(sf, snrDB)}

	if code, err := ecr.Choose(sf, snrDB, dataBytes); err == nil {
		m, r := code.Params()
		a.ECR = &Code{Codec: fmt.Sprintf("ecr:%d,%d", m, r), M: m, R: r, PayloadBytes: code.PayloadLen(dataBytes)}
	}
	a.ReDCoS = a.Link.chooseReDCoS(dataBytes)
	return a
}

// chooseReDCoS takes the least T with which nine frames in ten are mended, or else the largest that is worth its work.
// A wrong chirp spoils its block, which is SF/2 bytes, so errors come by the block, with p = 1 − (1 − SER)⁴.
func (l Link) chooseReDCoS(k int) (chosen *Code) {
	const wantedShare, leastT, mostT = 0.9, 2, 12
	blockBytes := (l.SF + 1) / 2
	for t := leastT; t <= mostT; t++ {
		code, err := redcos.New(k, t, redcos.DefaultH)
		if err != nil {
			break
		}
		if t > leastT && t%blockBytes != 0 {
			continue
		}
		chosen = &Code{Codec: fmt.Sprintf("redcos:%d,%d", k, t), K: k, T: t, PayloadBytes: code.PayloadLen()}
		spoilt := distuv.Binomial{N: math.Ceil(2 * float64(code.PayloadLen()) / float64(l.SF)), P: 1 - math.Pow(1-l.SymbolErrorRate, 4)}
		if spoilt.P == 0 || spoilt.P < 1 && spoilt.CDF(float64(t/blockBytes)) >= wantedShare {
			break
		}
	}
	return chosen
}
