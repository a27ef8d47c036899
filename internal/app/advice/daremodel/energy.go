package daremodel

import "github.com/dechirp/dechirp/chirp"

// The radio that energy is worked out for: round figures for an SX1276 at 13 dBm.
const (
	supplyV           = 3.3
	sendA, receiveA   = 0.029, 0.012
	standbyA, wakingS = 0.0016, 0.002
	listeningChirps   = 8 // one receive window that finds no preamble
	bandwidthHz       = 125e3
	lorawanBytes      = 13 // around the application's payload
)

// Cost is what one LoRaWAN uplink takes, at 125 kHz and 4/5.
type Cost struct{ AirtimeS, EnergyJ float64 }

// Uplink returns the cost of waking, sending an application's payload, and listening once.
func Uplink(sf, payloadBytes int) (Cost, error) {
	m, err := chirp.NewModulator(chirp.DefaultSettings(sf, bandwidthHz), make([]byte, lorawanBytes+payloadBytes), bandwidthHz, 0)
	if err != nil {
		return Cost{}, err
	}
	airtimeS, listeningS := float64(m.Samples())/bandwidthHz, float64(int(listeningChirps)<<sf)/bandwidthHz
	return Cost{airtimeS, supplyV * (standbyA*wakingS + sendA*airtimeS + receiveA*listeningS)}, nil
}
