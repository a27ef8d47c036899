package rtltcp

import (
	"cmp"
	"encoding/binary"
	"math"
	"slices"
)

var r820Gains = []float64{0, 9, 14, 27, 37, 77, 87, 125, 144, 157, 166, 197, 207, 229, 254, 280, 297, 328, 338, 364, 372, 386, 402, 421, 434, 439, 445, 480, 496}

// tunerGains are in tenths of a dB, by librtlsdr's number for the tuner.
var tunerGains = map[uint32][]float64{
	1: {-10, 15, 40, 65, 90, 115, 140, 165, 190, 215, 240, 290, 340, 420},                                          // E4000
	2: {-99, -40, 71, 179, 192},                                                                                    // FC0012
	3: {-99, -73, -65, -63, -60, -58, -54, 58, 61, 63, 65, 67, 68, 70, 71, 179, 181, 182, 184, 186, 188, 191, 197}, // FC0013
	5: r820Gains,                                                                                                   // R820T
	6: r820Gains,                                                                                                   // R828D
}

// nearestGain leaves the gain as it is unless the greeting names a known tuner, with its usual number of gains.
func nearestGain(greeting []byte, tenthsDB float64) float64 {
	tuner, count := binary.BigEndian.Uint32(greeting[4:]), binary.BigEndian.Uint32(greeting[8:])
	gains := tunerGains[tuner]
	if len(gains) == 0 || len(gains) != int(count) {
		return tenthsDB
	}
	return slices.MinFunc(gains, func(a, b float64) int { return cmp.Compare(math.Abs(a-tenthsDB), math.Abs(b-tenthsDB)) })
}
