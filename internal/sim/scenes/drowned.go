package scenes

import (
	"github.com/dechirp/dechirp/internal/sim/airsim"
	"github.com/dechirp/dechirp/replay"
)

// Drowned sends payloads at SF7 and 0 dB. In four frames of five, a burst drowns so many data chirps in a row,
// which may be the header's.
func Drowned(seed uint64, payloads [][]byte, chirps int) replay.Scene {
	const sf, share, burstDB, syncChirps = 7, 0.8, 25, 4.25
	d, s := airsim.NewDice(seed), replay.Weak(seed, len(payloads), sf, 0)
	for i := range s.Frames {
		s.Frames[i].Payload = payloads[i]
	}
	d.Space(&s)

	chirpS := airsim.SymbolS(sf)
	for _, t := range s.Frames {
		if dataS := t.TimeS + (float64(t.Preamble)+syncChirps)*chirpS; d.Float64() < share {
			first := d.IntN(int((t.EndS()-dataS)/chirpS+0.5) - chirps + 1)
			s.Bursts = append(s.Bursts, replay.Burst{TimeS: dataS + float64(first)*chirpS, DurationS: float64(chirps) * chirpS, LevelDB: burstDB})
		}
	}
	return s
}
