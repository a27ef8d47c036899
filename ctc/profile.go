package ctc

import (
	"fmt"
	"math"
	"slices"

	"github.com/dechirp/dechirp/internal/textio/argument"
	"github.com/dechirp/dechirp/rss"
)

// Profile is what was measured of a pair of radios in one configuration.
type Profile struct {
	Config
	Packets int
	Padding int
	RateHz  float64
	// GapS is the least time between packets.
	GapS float64
	// Variation is how far drops strayed, in readings: the most, but for one in a thousand.
	Variation float64
	// Swept is whether the packets ran through all 256 bytes, so that the signatures are measured ones.
	Swept bool

	positions [][]float64 // for each byte, if Swept
}

func (o Options) profiles() (profiles []Profile, err error) {
	for i, trace := range o.Calibration {
		p, err := calibrate(trace)
		if err != nil {
			return nil, fmt.Errorf("calibration trace %d: %w", i+1, err)
		}
		profiles = append(profiles, p)
	}
	if len(profiles) > 0 {
		return profiles, nil
	}
	p, err := profileModel(o.Model, o.Padding)
	return []Profile{p}, err
}

// profileModel sends one packet many times through the modulator, the model and the extractor.
func profileModel(model rss.Model, padding int) (Profile, error) {
	const packets = 16
	b := Codebook{Config: Config{7, 250e3, "4/5", true}, GapS: paperGapS, Padding: padding}
	for b.SF < 12 && b.chirpS()*model.RateHz < safeChirpReadings {
		b.SF++
	}
	payload, rateHz := []byte{0x01}, min(max(1e6, 4*model.RateHz), 20e6)
	source, err := b.modulate(slices.Repeat([][]byte{payload}, packets), rateHz, 0)
	if err != nil {
		return Profile{}, err
	}
	meter, err := rss.NewMeter(model, source, rateHz, model.WidthHz/2)
	if err != nil {
		return Profile{}, err
	}
	trace, err := meter.Trace()
	if err != nil {
		return Profile{}, err
	}
	var strays []float64
	heard := trace.Packets(b.chirpS())
	for _, p := range heard {
		strays = appendStrays(strays, p, b.positions(payload, padding))
	}
	if len(heard) < packets/2 || len(strays) == 0 {
		return Profile{}, argument.Errorf("the modelled radio cannot make out LoRa's chirps; check {Model.RateHz}, {Model.AverageS}, {Model.NoiseDB} and {Model.FloorDBm}")
	}
	return Profile{
		Config: b.Config, Packets: len(heard), Padding: padding, RateHz: model.RateHz, GapS: paperGapS,
		Variation: nearlyAll(strays) * b.chirpS() * model.RateHz,
	}, nil
}

// appendStrays adds how far a packet's sure drops are from their positions.
func appendStrays(strays []float64, p rss.Packet, positions []float64) []float64 {
	for i, d := range p.Drops[:min(len(p.Drops), len(positions))] {
		if d.Confidence > 0.5 {
			strays = append(strays, math.Abs(apart(d.Position, positions[i], 1)))
		}
	}
	return strays
}

func quantile(x []float64, share float64) float64 {
	if len(x) == 0 {
		return 0
	}
	return slices.Sorted(slices.Values(x))[int(share*float64(len(x)))]
}

func nearlyAll(x []float64) float64 { return quantile(x, 0.999) }

// sender is a LoRa radio that sends one-byte packets: the drops of each byte.
type sender struct {
	Config
	padding   int
	positions [256][]float64
}

func newSender(c Config, padding int) *sender {
	s := &sender{Config: c, padding: padding}
	for value := range s.positions {
		s.positions[value] = c.positions([]byte{byte(value)}, padding)
	}
	return s
}

// likeliest returns the drops of the byte that explains a packet best, and their evidence.
func (s *sender) likeliest(p rss.Packet) (positions []float64, score float64) {
	score = math.Inf(-1)
	for _, candidate := range s.positions {
		if total := explained(p, candidate); total > score {
			positions, score = candidate, total
		}
	}
	return positions, score
}

// score is the mean evidence for a packet, over some that are spread through all.
func (s *sender) score(packets []rss.Packet) (mean float64) {
	count := min(len(packets), 24)
	for i := range count {
		_, score := s.likeliest(packets[i*len(packets)/count])
		mean += score / float64(count)
	}
	return mean
}

// usual returns the median length of the packets' chirps, and the median number of them.
func usual(packets []rss.Packet) (chirpS float64, chirps int) {
	var lengths, counts []float64
	for _, p := range packets {
		lengths, counts = append(lengths, p.ChirpS), append(counts, float64(len(p.Drops)))
	}
	return quantile(lengths, 0.5), int(quantile(counts, 0.5))
}

// identifySender returns the configuration and padding that explain packets best, or nil if they are not
// of one byte.
func identifySender(packets []rss.Packet) (best *sender, bestScore float64) {
	chirpS, chirps := usual(packets)
	bestScore = -3 * float64(chirps)
	for _, c := range configs() {
		if math.Abs(c.chirpS()/chirpS-1) > 0.05 || c.layout(1).Symbols() != chirps {
			continue
		}
		for padding := range 16 {
			s := newSender(c, padding)
			if score := s.score(packets); score > bestScore {
				best, bestScore = s, score
			}
		}
	}
	return best, bestScore
}

// calibrate profiles real radios from a trace of one-byte packets.
func calibrate(trace rss.Trace) (Profile, error) {
	const minPackets = 8
	packets := trace.Packets()
	chirpS, chirps := usual(packets)
	packets = slices.DeleteFunc(packets, func(p rss.Packet) bool { return math.Abs(p.ChirpS/chirpS-1) > 0.05 })
	if len(packets) < minPackets {
		return Profile{}, argument.Errorf("it needs %d packets or more, and has %d; check that the LoRa carrier is on the channel's edge, and the times or {Trace.RateHz}", minPackets, len(packets))
	}
	s, _ := identifySender(packets)
	if s == nil {
		return Profile{}, fmt.Errorf("its packets have %d chirps of %.3f ms, which fit no packet of one byte; send single bytes with an explicit header", chirps, 1e3*chirpS)
	}
	profile := Profile{Config: s.Config, Packets: len(packets), Padding: s.padding, RateHz: math.Round(trace.RateHz)}
	var strays, gaps []float64
	if profile.positions, strays = sweep(s, packets); profile.positions == nil {
		for _, p := range packets {
			positions, _ := s.likeliest(p)
			strays = appendStrays(strays, p, positions)
		}
	}
	for i, p := range packets[1:] {
		gaps = append(gaps, p.TimeS-packets[i].DataS-float64(chirps)*chirpS)
	}
	profile.Swept, profile.Variation = profile.positions != nil, nearlyAll(strays)*s.chirpS()*trace.RateHz
	profile.GapS = min(max(0, math.Round(1e5*quantile(gaps, 0.05))/1e5), maxGapS)
	return profile, nil
}

// sweep returns the mean drops of each byte, if the packets are 00 to FF in order, with each byte or the
// whole run sent equally often. The padding may then differ from byte to byte.
func sweep(common *sender, packets []rss.Packet) (means [][]float64, strays []float64) {
	if len(packets)%256 != 0 {
		return nil, nil
	}
	repeats := len(packets) / 256
	for _, step := range [][2]int{{repeats, 1}, {1, 256}} { // to the next byte, and to the next repeat
		means, strays = nil, nil
		agreeing := 0
		for value := range 256 {
			var same []rss.Packet
			for r := range repeats {
				same = append(same, packets[value*step[0]+r*step[1]])
			}
			positions, score := bestPadded(common.Config, byte(value), same)
			if _, rival := common.likeliest(same[0]); score > rival-2*doubtNats {
				agreeing++
			}
			for _, p := range same {
				strays = appendStrays(strays, p, positions)
			}
			means = append(means, meanPositions(positions, same))
		}
		if agreeing > 192 {
			return means, strays
		}
	}
	return nil, nil
}

// bestPadded returns the drops of a byte with the padding that explains its packets best, and their mean evidence.
func bestPadded(c Config, value byte, packets []rss.Packet) (positions []float64, best float64) {
	for padding := range 16 {
		candidate, score := c.positions([]byte{value}, padding), 0.0
		for _, p := range packets {
			score += explained(p, candidate) / float64(len(packets))
		}
		if positions == nil || score > best {
			positions, best = candidate, score
		}
	}
	return positions, best
}

// meanPositions averages the drops that are near the expected ones, with those as one more.
func meanPositions(expected []float64, packets []rss.Packet) []float64 {
	means := make([]float64, len(expected))
	for i, position := range expected {
		sum, count := 0.0, 1.0
		for _, p := range packets {
			if i < len(p.Drops) && p.Drops[i].Confidence > 0.5 {
				if stray := apart(p.Drops[i].Position, position, 1); math.Abs(stray) < 0.125 {
					sum, count = sum+stray, count+1
				}
			}
		}
		means[i] = math.Mod(position+sum/count+1, 1)
	}
	return means
}
