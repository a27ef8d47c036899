package bandplan

import (
	"cmp"
	"math"
	"slices"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/iq"
)

// Radio is what matters of a radio in tuning it.
type Radio struct {
	// RatesHz are its usual rates, the lowest first.
	RatesHz []float64
	// Usable is the share of the rate that its filters pass well.
	Usable float64
}

// HackRF has the rates that divide well into LoRa's bandwidths.
func HackRF() Radio { return Radio{RatesHz: []float64{2e6, 4e6, 8e6, 16e6, 20e6}, Usable: 0.8} }

// RTLSDR has those that a dongle keeps up without loss, over USB or rtl_tcp.
func RTLSDR() Radio { return Radio{RatesHz: []float64{1e6, 2e6, 2.4e6}, Usable: 0.9} }

// Tune returns the rate and centre that hear the most channels, then leave the most clear of the DC
// spike, then cost the least. A centerHz other than 0 is kept.
//
// It also returns the channels that this tuning hears, for a [chirp.Search]. They may be fewer than all, or none.
func (r Radio) Tune(channels []chirp.Channel, centerHz float64) (tuning iq.Tuning, heard []chirp.Channel) {
	tuning.RateHz, tuning.CenterHz = r.best(channels, centerHz)
	for _, c := range channels {
		if Fits(c, tuning.CenterHz, r.Usable*tuning.RateHz) {
			heard = append(heard, c)
		}
	}
	return tuning, heard
}

// roomHz is kept for a lone channel of unknown width: that for whatever it turns out to be, if the radio has it.
func (r Radio) roomHz() float64 {
	const narrowestHz, slack = 125e3, 0.95 // centres are tried in steps, so a channel cannot fill the band exactly
	roomHz := 500e3
	for roomHz > narrowestHz && roomHz > slack*r.Usable*slices.Max(r.RatesHz) {
		roomHz /= 2
	}
	return roomHz
}

func (r Radio) best(channels []chirp.Channel, centerHz float64) (bestRateHz, bestCenterHz float64) {
	const stepHz, clearanceHz = 12.5e3, 15e3
	type merit struct {
		heard, hit int
		farthestHz float64
	}
	best := merit{heard: -1}
	for _, rateHz := range r.RatesHz {
		centersHz := []float64{centerHz}
		if centerHz == 0 {
			centersHz = nil
			for _, c := range channels {
				for hz := math.Ceil((c.FreqHz-rateHz/2)/stepHz) * stepHz; hz < c.FreqHz+rateHz/2; hz += stepHz {
					centersHz = append(centersHz, hz)
				}
			}
			slices.Sort(centersHz)
		}
		for _, hz := range slices.Compact(centersHz) {
			var m merit
			for _, c := range channels {
				if c.BandwidthHz == 0 && len(channels) == 1 {
					c.BandwidthHz = r.roomHz()
				}
				if !Fits(c, hz, r.Usable*rateHz) {
					continue
				}
				m.heard, m.farthestHz = m.heard+1, max(m.farthestHz, math.Abs(c.FreqHz-hz))
				if math.Abs(c.FreqHz-hz) < cmp.Or(c.BandwidthHz, 125e3)/2+clearanceHz {
					m.hit++
				}
			}
			if order := cmp.Or(m.heard-best.heard, best.hit-m.hit); order > 0 || order == 0 && rateHz == bestRateHz && m.farthestHz < best.farthestHz {
				best, bestRateHz, bestCenterHz = m, rateHz, hz
			}
		}
	}
	return bestRateHz, bestCenterHz
}
