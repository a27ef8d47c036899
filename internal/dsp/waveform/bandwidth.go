package waveform

import (
	"math"

	"github.com/dechirp/dechirp/internal/coding"
)

// UsualBandwidthsHz are those that a search takes when none is named.
var UsualBandwidthsHz = [...]float64{62.5e3, 125e3, 250e3, 500e3}

// SX128xBandwidthsHz are those of the 2.4 GHz radios, the narrowest first.
var SX128xBandwidthsHz = [...]float64{coding.SX128xStepHz, 2 * coding.SX128xStepHz, 4 * coding.SX128xStepHz, 8 * coding.SX128xStepHz}

// Bandwidth returns the one of LoRa's fourteen bandwidths that hz stands for, as data sheets round them
// (7.8, 41.7 or 812 kHz) or as Semtech's drivers name them (800 kHz), or 0 if there is none.
func Bandwidth(hz float64) float64 {
	const (
		rounding       = 0.01 // data sheets give two or three digits
		namedOverExact = 200e3 / coding.SX128xStepHz
	)
	for _, divisor := range [...]float64{1, 2, 4, 8, 12, 16, 24, 32, 48, 64} {
		if exact := 500e3 / divisor; math.Abs(hz/exact-1) < rounding {
			return exact
		}
	}
	for _, exact := range SX128xBandwidthsHz {
		if math.Abs(hz/exact-1) < rounding || hz == math.Round(exact*namedOverExact) {
			return exact
		}
	}
	return 0
}

// Reaches2G4 reports whether a stretch of spectrum has any part in the 2.4 GHz ISM band.
func Reaches2G4(centerHz, widthHz float64) bool {
	const lowHz, highHz = 2400e6, 2500e6
	return centerHz+widthHz/2 >= lowHz && centerHz-widthHz/2 <= highHz
}

// CarrierError2G4 is how far a carrier in the 2.4 GHz band is expected to stray, as a share of its
// frequency. It is what a quarter of 125 kHz allows at 868 MHz, and the crystals are the same.
const CarrierError2G4 = 36e-6

// ReceiversApart is how far two receivers' readings of one carrier may differ, as a share of it.
// It is the 40 kHz that serves up to 928 MHz, and comes to 105 kHz in the 2.4 GHz band.
const ReceiversApart = 43e-6
