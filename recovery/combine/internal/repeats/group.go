package repeats

import (
	"bytes"
	"slices"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/coding"
)

// What a Meshtastic relay changes: the hop limit, the next hop of a packet to one node, and its own byte.
const (
	meshtasticSyncWord                    = 0x2B
	hopLimitAt, nextHopAt, relayAt        = 12, 14, 15
	hopLimitBits, meshtasticHeader, toAll = 7, 16, "\xff\xff\xff\xff"
)

// group is the frame at hand, and then the earlier copies.
type group []match

// reading is what a group gives.
type reading struct {
	coding.Result
	layout coding.Layout
	sum    coding.Evidence
	// words are the copies', each as if it had the payload of the frame at hand.
	words []coding.Words
	// relayed has the bits in which copies may differ. It is empty unless they are Meshtastic's.
	relayed []byte
}

func (g group) words(l coding.Layout, offset int) (all []coding.Words) {
	for _, c := range g {
		all = append(all, coding.NewWords(l, func(i int) (listed []coding.Candidate) {
			if i += c.shift + offset; i >= 0 && i < len(c.ErrorMap.Symbols) {
				for _, candidate := range c.ErrorMap.Symbols[i].Candidates {
					listed = append(listed, coding.Candidate{Symbol: uint16(candidate.Value), Probability: candidate.Probability})
				}
			}
			return listed
		}))
	}
	return all
}

// layout reads the header from all copies. The data start where a copy with a header has them.
func (g group) layout() (l coding.Layout, offset int, ok bool) {
	f, offsets := g[0], []int{0, -1, 1}
	l = coding.Layout{SF: f.SF, LDRO: coding.UsualLDRO(f.SF, f.BandwidthHz)}
	if i := slices.IndexFunc(g, func(c match) bool { return c.CRC != chirp.CRCUnread }); i >= 0 {
		f, offsets = g[i], []int{-g[i].shift}
		if l.LDRO = f.LDRO; f.Implicit {
			l = coding.LayoutOf(f.Settings, len(f.Payload))
			l.CRC = true
			return l, offsets[0], true
		}
	}

	for _, offset := range offsets {
		firstBlock := coding.Layout{SF: l.SF, CR: 1, Length: 2, CRC: true} // long enough to fill it
		header, ok := new(coding.Decoder).Header(coding.Layout{SF: l.SF}, coding.Product(g.words(firstBlock, offset)...))
		if header.Layout.LDRO = l.LDRO; ok && header.LogOdds > coding.MinHeaderLogOdds {
			return header.Layout, offset, header.Layout.CRC
		}
	}
	return l, 0, false
}

// read reports whether the copies' sum passes the CRC.
func (g group) read() (*reading, bool) {
	l, offset, ok := g.layout()
	if !ok {
		return nil, false
	}
	r := &reading{layout: l, words: g.words(l, offset)}
	isMeshtastic := func(c match) bool { return c.SyncWord == meshtasticSyncWord }
	if l.Length >= meshtasticHeader && slices.ContainsFunc(g, isMeshtastic) {
		return r, r.readRelayed()
	}
	return r, r.decode()
}

func (r *reading) decode() bool {
	r.sum = coding.Product(r.words...)
	new(coding.Decoder).Decode(r.layout, r.sum, &r.Result)
	return r.Good
}

// readRelayed finds how each copy's fields differ from the first's, and undoes that. Each copy's own fields
// show best beside what they all share. But one wrong byte there spoils the CRC, and then the copies are compared instead.
func (r *reading) readRelayed() bool {
	r.relayed = make([]byte, meshtasticHeader)
	r.relayed[hopLimitAt], r.relayed[nextHopAt], r.relayed[relayAt] = hopLimitBits, 0xff, 0xff
	shared := r.readShared()
	if string(shared[:len(toAll)]) == toAll {
		r.relayed[nextHopAt] = 0
		shared = r.readShared()
	}

	heard := slices.Clone(r.words)
	first, _ := r.ownFields(heard[0], shared)
	for _, byComparing := range []bool{false, true} {
		for i, w := range heard[1:] {
			evidence := w
			if byComparing {
				evidence = w.Beside(heard[0], first)
			}
			own, _ := r.ownFields(evidence, first) // a mistake here only weakens the sum
			r.words[1+i] = w.Moved(own, first)
		}
		if r.decode() { // the other copies say nothing of the first's own fields
			own, probability := r.ownFields(heard[0], r.Payload)
			return probability > 1-coding.MaxDoubt && bytes.Equal(own, r.Payload)
		}
	}
	return false
}

func (r *reading) readShared() []byte {
	var blurred []coding.Words
	for _, w := range r.words {
		blurred = append(blurred, w.Blurred(r.relayed))
	}
	return coding.LikeliestPayload(r.layout, coding.Product(blurred...))
}

// ownFields tries all hop limits and relays. Where the next hop may differ too, it does so for its likeliest values.
func (r *reading) ownFields(w coding.Words, shared []byte) (payload []byte, probability float64) {
	hopsAndRelay, hops := slices.Clone(r.relayed), slices.Clone(r.relayed)
	hopsAndRelay[nextHopAt], hops[relayAt] = 0, 0
	if r.relayed[nextHopAt] == 0 {
		return w.Likeliest(shared, hopsAndRelay)
	}

	payload, _ = w.Blurred(hopsAndRelay).Likeliest(shared, hops) // with no CRC, which needs all three right
	payload, probability = w.Likeliest(payload, hopsAndRelay)
	payload, again := w.Likeliest(payload, hops)
	return payload, probability * again
}

// describe returns the frame at hand as good. Its error map is the sum's.
func (r *reading) describe(f chirp.Frame) chirp.Frame {
	l := r.layout
	f.DurationS += float64(l.Symbols()-len(f.ErrorMap.Symbols)) * float64(int(1)<<f.SF) / f.BandwidthHz
	f.CodingRate, f.HasCRC, f.LDRO, f.Implicit = chirp.CodingRate(l.CR), true, l.LDRO, l.Implicit
	f.CRC, f.Payload, f.Corrected = chirp.CRCOK, r.Payload, r.Corrected
	f.ErrorMap = chirp.ErrorMap{BytePError: r.ByteError}
	for i := range l.Symbols() {
		var s chirp.Symbol
		for _, c := range r.sum.Belief(i, l.Reduced(i)).Best {
			s.Candidates = append(s.Candidates, chirp.Candidate{Value: int(c.Symbol), Probability: c.Probability})
		}
		f.ErrorMap.Symbols = append(f.ErrorMap.Symbols, s)
	}
	return f
}
