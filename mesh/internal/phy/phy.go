// Package phy is what the mesh assumes of its radios: time on air, link budgets and currents.
package phy

import (
	"math"
	"time"
)

// The paper's radio (Table III and section III-E): 125 kHz, 4/5, 8 chirps of preamble, a header and a CRC.
const (
	BandwidthHz = 125e3
	Preamble    = 8
	MinDBm      = -9 // the SX1262's least power
	// Guard widens every receive window. A sender aims at its middle.
	Guard = 5 * time.Millisecond
	// NoiseDBm is −174 dBm/Hz over the bandwidth, with a noise figure of 6 dB.
	NoiseDBm = -117

	floorSF7DBm = -120
	dBPerSF     = 2.5
	// usualFadingDB is how much a frame's level is taken to vary, where nobody has measured it.
	usualFadingDB = 2
)

// Symbol is the length of a chirp.
func Symbol(sf int) time.Duration { return 8 * time.Microsecond << sf }

// Airtime is (8 + 4.25 + 8 + 5·⌈(8·bytes − 4·SF + 44) / (4·(SF − 2·LDRO))⌉) symbols, for SF7 to SF12.
func Airtime(sf, bytes int) time.Duration {
	blockBits := 4 * sf
	if sf >= 11 {
		blockBits -= 8
	}
	blocks := (max(0, 8*bytes-4*sf+44) + blockBits - 1) / blockBits
	return Symbol(sf) * time.Duration(81+20*blocks) / 4
}

// SensitivityDBm is the level at which half the frames are lost.
func SensitivityDBm(sf int) float64 { return NoiseDBm - 7.5 - dBPerSF*float64(sf-7) }

// FloorDBm is the weakest level at which a link is used: the paper's −120 dBm at SF7.
func FloorDBm(sf int) float64 { return floorSF7DBm - dBPerSF*float64(sf-7) }

// LossAt is the share of frames that a link of some mean level is expected to lose.
func LossAt(rssiDBm float64, sf int) float64 {
	return math.Erfc((rssiDBm-SensitivityDBm(sf))/(usualFadingDB*math.Sqrt2)) / 2
}

// LevelFor is the inverse of LossAt.
func LevelFor(loss float64, sf int) float64 {
	return SensitivityDBm(sf) + usualFadingDB*math.Sqrt2*math.Erfcinv(2*loss)
}

// Profile is what every node of a network is set to.
type Profile struct {
	// Data go at an SF from SF to MaxSF, by link. All else goes at MaxSF and MaxDBm.
	SF, MaxSF, MaxDBm int
	MarginDB          float64 // kept above the floor
	PacketBytes       int
	Cycle             time.Duration
	TolerancePPM      float64 // how far two nodes' crystals may differ
}

// Slack is how far two clocks may drift apart in a time.
func (p Profile) Slack(since time.Duration) time.Duration {
	return time.Duration(float64(since) * p.TolerancePPM / 1e6)
}

// Adapt gives the lowest SF that keeps the margin on a link, and the power for it. The RSSI is that at
// full power; NaN, for an unknown one, gives the lowest SF at full power.
func (p Profile) Adapt(rssiDBm float64) (sf, dBm int) {
	sf = p.SF
	for sf < p.MaxSF && p.SpareDB(rssiDBm, sf) < 0 {
		sf++
	}
	return sf, p.Power(rssiDBm, sf)
}

// AdaptInStar is Adapt for a LoRaWAN node, which may take any SF.
func (p Profile) AdaptInStar(rssiDBm float64) (sf, dBm int) {
	p.SF, p.MaxSF = 7, 12
	return p.Adapt(rssiDBm)
}

// SpareDB is what a link has beyond its margin.
func (p Profile) SpareDB(rssiDBm float64, sf int) float64 { return rssiDBm - FloorDBm(sf) - p.MarginDB }

// Power is the least that keeps the margin, or else the most there is.
func (p Profile) Power(rssiDBm float64, sf int) int {
	if spare := p.SpareDB(rssiDBm, sf); spare > 0 {
		return max(MinDBm, p.MaxDBm-int(spare))
	}
	return p.MaxDBm
}

// Currents are a node's, in mA. SendMA is at +18 dBm, where the paper measured it.
type Currents struct{ SleepMA, ReceiveMA, SendMA float64 }

// ANTMA is the paper's current with the ANT radio on.
const ANTMA = 10

// SendingMA takes the amplifier's share of the current to follow the signal's voltage:
// I = I_rx + (I_18 − I_rx)·10^((P − 18)/20).
func (c Currents) SendingMA(dBm int) float64 {
	return c.ReceiveMA + (c.SendMA-c.ReceiveMA)*math.Pow(10, float64(dBm-18)/20)
}

// ANTAirtime allows a millisecond for each of ANT's 8-byte messages.
func ANTAirtime(bytes int) time.Duration { return time.Duration((bytes+7)/8) * time.Millisecond }

// MilliJoulesPerBit is the paper's Eq. 1 and 2: P·T_air / (8·bytes).
func MilliJoulesPerBit(milliwatts float64, sf, bytes int) float64 {
	return milliwatts * Airtime(sf, bytes).Seconds() / float64(8*bytes)
}

// RouteMilliJoulesPerBit is Eq. 3: every hop sends, and every relay receives.
func RouteMilliJoulesPerBit(sendMW, receiveMW float64, sf, bytes, hops int) float64 {
	return MilliJoulesPerBit(float64(hops)*sendMW+float64(hops-1)*receiveMW, sf, bytes)
}
