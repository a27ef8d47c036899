package chirp

import (
	"math"
	"slices"

	"github.com/dechirp/dechirp/chirp/internal/demod"
	"github.com/dechirp/dechirp/chirp/internal/detect"
	"github.com/dechirp/dechirp/internal/coding"
	"github.com/dechirp/dechirp/internal/dsp/waveform"
	"github.com/dechirp/dechirp/internal/textio/argument"
	"github.com/dechirp/dechirp/internal/textio/units"
)

// Search narrows what a Receiver looks for. The zero value looks for everything with a header or a CRC at
// 62.5, 125, 250 and 500 kHz, across the whole band. In the 2.4 GHz band it adds 203.125, 406.25,
// 812.5 and 1625 kHz.
type Search struct {
	Channels     []Channel
	BandwidthsHz []float64
	SFs          []int
	SyncWords    []byte
	Invert, LDRO Mode
	// Implicit, if set, looks only for frames with no header, and gives those that are bad or have no CRC too.
	Implicit *ImplicitHeader
	// KeepUnread also gives frames with a preamble but no readable header, for combining with other
	// receivers'. They have an error map, as long as their chirps seem to last, and no payload.
	// It also looks harder for preambles, at two to three times the CPU time.
	KeepUnread bool
	// KeepRepeats gives such frames only where they may be repeats, for a pipeline to sum. It looks harder
	// for them after a faint frame has failed, so it costs nothing until then.
	KeepRepeats bool
	// NoteUnread, if set, is told of each preamble that counts in Stats.Unread or Stats.LongInterleaved.
	// It is called on a goroutine of the receiver's.
	NoteUnread func(Preamble) `json:"-"`
}

// Preamble is one that no readable header followed.
type Preamble struct {
	TimeS, DurationS, FreqHz, BandwidthHz float64
	SF                                    int
}

// Channel is a place to listen. A carrier may be a quarter of the bandwidth off, and in the 2.4 GHz band
// 36 ppm if that is more.
type Channel struct {
	FreqHz float64
	// BandwidthHz and SFs, where set, narrow the search further on this channel.
	BandwidthHz float64
	SFs         []int
}

// Mode says whether a setting is on, off, or to be found out.
type Mode int

// The modes.
const (
	Auto Mode = iota
	On
	Off
)

// ImplicitHeader is what a header would have said.
type ImplicitHeader struct {
	Length     int
	CodingRate CodingRate
	HasCRC     bool
	// These have the receiver find that setting from each frame's signal. A frame with no CRC shows its
	// length only to within a few bytes, and is given the longest. The long interleaver shows none of them.
	AnyLength, AnyCodingRate, AnyCRC bool
}

// maxRateHz bounds the size of the receiver's transforms.
const maxRateHz = 64e6

// laneSpacing, in bandwidths, is the grid of a search across the band.
const laneSpacing = 0.5

// channels returns every channel to watch, each with its bandwidth and SFs, and its offset from the centre as FreqHz.
func (s Search) channels(rateHz, centerHz float64) ([]Channel, error) {
	if !(rateHz > 0 && rateHz <= maxRateHz) {
		return nil, argument.Errorf("a rate of %s is out of range; {rateHz} takes up to %s", units.FormatHz(rateHz), units.FormatHz(maxRateHz))
	}
	sfs := slices.Compact(slices.Sorted(slices.Values(s.SFs)))
	for _, sf := range sfs {
		if err := checkSF(sf); err != nil {
			return nil, err
		}
	}
	if len(sfs) == 0 {
		sfs = []int{5, 6, 7, 8, 9, 10, 11, 12}
	}
	bandwidths, err := s.bandwidths(rateHz, centerHz)
	if err != nil {
		return nil, err
	}
	var all []Channel
	for _, bandwidthHz := range bandwidths {
		if len(s.Channels) == 0 {
			spacingHz := laneSpacing * bandwidthHz
			reach := int(math.Ceil((rateHz-bandwidthHz)/2/spacingHz - 0.5))
			for i := -reach; i <= reach; i++ {
				all = append(all, Channel{float64(i) * spacingHz, bandwidthHz, sfs})
			}
		}
		for _, c := range s.Channels {
			offsetHz := c.FreqHz - centerHz
			if !(math.Abs(offsetHz) <= rateHz/2) {
				return nil, outsideError(c.FreqHz, rateHz, centerHz)
			}
			if rateHz < 1.25*bandwidthHz && math.Abs(offsetHz) < 0.3*bandwidthHz { // the signal has nowhere else to be
				offsetHz = 0
			}
			own := slices.DeleteFunc(slices.Clone(sfs), func(sf int) bool { return len(c.SFs) > 0 && !slices.Contains(c.SFs, sf) })
			if len(own) > 0 && (c.BandwidthHz == 0 || waveform.Bandwidth(c.BandwidthHz) == bandwidthHz) {
				all = appendLanes(all, Channel{offsetHz, bandwidthHz, own}, c.FreqHz, rateHz)
			}
		}
	}
	if len(all) == 0 {
		return nil, argument.Errorf("no channel has the given bandwidth and SF; widen {Search.BandwidthsHz} or {Search.SFs}")
	}
	return all, nil
}

// appendLanes appends a named channel's lane. In the 2.4 GHz band, where crystals can put a carrier beyond
// the reach of a narrow lane, it adds others beside it.
func appendLanes(all []Channel, lane Channel, freqHz, rateHz float64) []Channel {
	all = append(all, lane)
	if !waveform.Reaches2G4(freqHz, 0) {
		return all
	}
	spacingHz := laneSpacing * lane.BandwidthHz
	for awayHz := spacingHz; awayHz-spacingHz/2 < waveform.CarrierError2G4*freqHz; awayHz += spacingHz {
		for _, offsetHz := range [2]float64{lane.FreqHz - awayHz, lane.FreqHz + awayHz} {
			if math.Abs(offsetHz)-spacingHz/2 < (rateHz-lane.BandwidthHz)/2 { // a frame there would be in the recording
				all = append(all, Channel{offsetHz, lane.BandwidthHz, lane.SFs})
			}
		}
	}
	return all
}

func outsideError(freqHz, rateHz, centerHz float64) error {
	const problem = "%s is outside the recording, which spans %s to %s; "
	freq, low, high := units.FormatHz(freqHz), units.FormatHz(centerHz-rateHz/2), units.FormatHz(centerHz+rateHz/2)
	if centerHz == 0 {
		return argument.Errorf(problem+"give the recording's centre with {centerHz}, or {Search.Channels} as an offset from it", freq, low, high)
	}
	return argument.Errorf(problem+"check {Search.Channels}, {centerHz} and {rateHz}", freq, low, high)
}

// bandwidths returns those asked for, all of which must fit the rate, or else those of the usual ones that do.
func (s Search) bandwidths(rateHz, centerHz float64) ([]float64, error) {
	asked := slices.Clone(s.BandwidthsHz)
	if len(asked) == 0 {
		for _, c := range s.Channels {
			if c.BandwidthHz != 0 {
				asked = append(asked, c.BandwidthHz)
			}
		}
		if len(asked) == 0 || len(asked) < len(s.Channels) {
			usual := []float64{125e3, 250e3, 500e3}
			if waveform.Reaches2G4(centerHz, rateHz) {
				usual = append(usual, waveform.SX128xBandwidthsHz[:]...)
			}
			asked = append(asked, 62.5e3)
			asked = append(asked, slices.DeleteFunc(usual, func(hz float64) bool { return hz > rateHz })...)
		}
	}
	for i, hz := range asked {
		exact, err := exactBandwidth(hz)
		if err != nil {
			return nil, err
		}
		if exact > rateHz*1.001 { // 41.7 kHz is rarely written out in full
			return nil, argument.Errorf("the rate, %s, is below the bandwidth, %s; check {rateHz}, or name a narrower {Search.BandwidthsHz}",
				units.FormatHz(rateHz), units.FormatHz(exact))
		}
		asked[i] = exact
	}
	slices.Sort(asked)
	return slices.Compact(asked), nil
}

func (s Search) options() (demod.Options, error) {
	options := demod.Options{AllowLDRO: s.LDRO != Off, AllowNoLDRO: s.LDRO != On}
	if s.Implicit == nil {
		return options, nil
	}
	h := *s.Implicit
	if h.AnyCodingRate {
		h.CodingRate = CR45
	}
	if h.AnyLength {
		h.Length = coding.MaxLength
	}
	options.Implicit = &coding.Layout{Implicit: true, Length: h.Length, CR: int(h.CodingRate), CRC: h.HasCRC || h.AnyCRC}
	options.Unknown = demod.Unknowns{Rate: h.AnyCodingRate, Length: h.AnyLength, CRC: h.AnyCRC}
	if options.Implicit.LongInterleaved() && options.Unknown.Any() {
		return options, argument.Errorf("a frame at %v does not show its length, nor whether it has a CRC; give {ImplicitHeader.Length} and {ImplicitHeader.HasCRC}", h.CodingRate)
	}
	return options, checkPayload(h.CodingRate, h.Length, h.HasCRC)
}

// kinds returns the watches that each SF needs.
func (s Search) kinds() (all []detect.Kind) {
	for _, inverted := range [2]bool{false, true} {
		if s.Invert == On && !inverted || s.Invert == Off && inverted {
			continue
		}
		if all = append(all, detect.Kind{Inverted: inverted, Eager: s.KeepUnread}); s.KeepUnread {
			all = append(all, detect.Kind{Inverted: inverted, Eager: true, Between: true})
		}
	}
	return all
}
