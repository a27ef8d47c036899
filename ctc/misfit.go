package ctc

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/dechirp/dechirp/internal/textio/argument"
	"github.com/dechirp/dechirp/rss"
)

// ErrMisfit is wrapped by Receive when the packets in a trace were not sent by the codebook.
var ErrMisfit = errors.New("the codebook does not fit the trace")

func misfit(format string, args ...any) error {
	return fmt.Errorf("%w: %w", ErrMisfit, argument.Errorf(format, args...))
}

// diagnose looks for a reason, other than a poor signal, why none of the messages was whole.
func (b *Codebook) diagnose(trace rss.Trace, packets []rss.Packet, messages []Message) error {
	recognised := len(messages) > 0 // some packet had the codebook's LoRa header
	framed := slices.ContainsFunc(messages, func(m Message) bool { return m.Data != nil })
	if framed && b.Mode == Dense {
		return nil
	}
	if packets = clearOnly(packets); len(packets) < 4 && !framed {
		if err := b.diagnoseChirps(trace); err != nil {
			return err
		}
	}
	if len(packets) == 0 {
		return nil
	}
	s, score := identifySender(packets)
	_, chirps := usual(packets)
	switch {
	case s != nil && b.Mode == Dense && !recognised:
		return misfit("it is for dense mode, and the packets have one byte each, as in paper mode")
	case s != nil && b.Mode == Paper && score > newSender(b.Config, b.Padding).score(packets)+1:
		if s.Config != b.Config {
			return misfit("it is for %v, and the packets were sent with %v", b.Config, s.Config)
		}
		return misfit("it is for a LoRa radio that pads with %d, and this one pads with %d; plan with {Options.Padding} %[2]d, or from a calibration trace", b.Padding, s.padding)
	case b.Mode == Paper && !recognised:
		return misfit("it is for paper mode at %v, with %d chirps a packet, and the packets have another header and %d chirps; they may be in dense mode",
			b.Config, len(b.Signatures[0].Drops), chirps)
	case !recognised:
		return misfit("it is for dense mode at %v, and the packets have another LoRa header", b.Config)
	}
	return nil
}

// clearOnly returns the packets whose drops are sure. Other traffic passes for a preamble now and then, but not for those.
func clearOnly(packets []rss.Packet) []rss.Packet {
	return slices.DeleteFunc(slices.Clone(packets), func(p rss.Packet) bool {
		sure := 0.0
		for _, d := range p.Drops {
			sure += d.Confidence
		}
		return sure < max(6, 0.6*float64(len(p.Drops)))
	})
}

// diagnoseChirps looks for packets with chirps of another length: LoRa's, or any that a wrong rate would give.
func (b *Codebook) diagnoseChirps(trace rss.Trace) error {
	packets := clearOnly(trace.Packets())
	if len(packets) < 4 && len(trace.DBm) > 0 {
		var chirpsS []float64
		for readings := float64(rss.MinChirpReadings); readings < 200; readings *= 1.02 {
			chirpsS = append(chirpsS, readings/trace.RateHz)
		}
		high := slices.Max(trace.DBm)
		from := max(0, slices.IndexFunc(trace.DBm, func(dBm float32) bool { return dBm > high-6 })-1000)
		trace.DBm = trace.DBm[from:min(len(trace.DBm), from+1<<14)]
		packets = append(packets, clearOnly(trace.Packets(chirpsS...))...)
	}
	if chirpS, _ := usual(packets); len(packets) > 0 && math.Abs(chirpS/b.chirpS()-1) > 0.015 {
		return misfit("its chirps last %.3f ms (%v), and those in the trace %.3f ms; check the LoRa radio's SF and bandwidth, and the times or {Trace.RateHz}",
			1e3*b.chirpS(), b.Config, 1e3*chirpS)
	}
	return nil
}

// clues are as much of an endless trace as diagnose needs.
type clues struct {
	block, liveliest rss.Trace // the readings since the last full block, and the block that varies most
	liveliness       float64
	messages         []Message // one at most: with data, if any had that
}

const clueReadings = 1 << 17

func (c *clues) addMessage(m Message) {
	if len(c.messages) == 0 || m.Data != nil {
		c.messages = []Message{m}
	}
}

func (c *clues) addReadings(piece rss.Trace) {
	c.block.RateHz = piece.RateHz
	for _, dBm := range piece.DBm {
		c.block.DBm = append(c.block.DBm, dBm)
		if len(c.block.DBm) == clueReadings {
			c.endBlock()
		}
	}
}

// endBlock keeps the block if its squared deviations sum to more than those of any before it.
func (c *clues) endBlock() {
	var sum, squares float64
	for _, dBm := range c.block.DBm {
		sum, squares = sum+float64(dBm), squares+float64(dBm)*float64(dBm)
	}
	if liveliness := squares - sum*sum/float64(len(c.block.DBm)); liveliness > c.liveliness {
		c.block, c.liveliest, c.liveliness = c.liveliest, c.block, liveliness
	}
	c.block.DBm = c.block.DBm[:0]
}

func (c *clues) trace() rss.Trace {
	c.endBlock()
	return c.liveliest
}
