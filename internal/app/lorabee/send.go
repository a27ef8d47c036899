package lorabee

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"math"

	"github.com/dechirp/dechirp/ctc"
	"github.com/dechirp/dechirp/internal/app/parse"
	"github.com/dechirp/dechirp/internal/app/samplefile"
	"github.com/dechirp/dechirp/internal/app/usage"
	"github.com/dechirp/dechirp/internal/stream/level"
	"github.com/dechirp/dechirp/internal/textio/layout"
	"github.com/dechirp/dechirp/internal/textio/text"
	"github.com/dechirp/dechirp/internal/textio/units"
	"github.com/dechirp/dechirp/iq"
	"github.com/dechirp/dechirp/replay"
)

// Sender turns messages into payloads for a LoRa radio, or into samples.
type Sender struct {
	Texts    []string
	Attempts int

	// AsSamples writes to Output: around the channel unless HasCenter, and with no noise unless HasSNR.
	AsSamples, HasCenter, HasSNR bool
	Output                       samplefile.Output
	RateHz, CenterHz, SNRdB      float64
	Seed                         uint64

	Stdin       io.Reader
	Stdout, Log io.Writer
}

// Send sends the arguments, which are hex, and the texts; or with neither, the lines of Stdin.
func (s *Sender) Send(book *ctc.Codebook, args []string) error {
	payloads, bytes, err := s.payloads(book, args)
	if err != nil {
		return err
	}
	if s.AsSamples {
		err = s.writeSamples(book, payloads)
	} else {
		w := bufio.NewWriter(s.Stdout)
		for _, payload := range payloads {
			fmt.Fprintf(w, "%x\n", payload)
		}
		err = w.Flush()
	}
	if airS := book.AirS(payloads); err == nil {
		fmt.Fprintf(s.Log, "%s in %s, at %s with %v: %.2f s with the gaps, %.2f bit/s.\n", text.Count(bytes, "byte"),
			text.Count(len(payloads), "packet"), units.FormatHz(book.FreqHz), book.Config, airS, 8*float64(bytes)/airS)
	}
	return err
}

// payloads reads all the messages, so that nothing is sent if one is wrong. It also counts their bytes.
func (s *Sender) payloads(book *ctc.Codebook, args []string) (all [][]byte, bytes int, err error) {
	const maxPackets = 1 << 22
	add := func(message []byte, err error) error {
		if err != nil {
			return err
		}
		payloads, err := book.Send(message, s.Attempts)
		all, bytes = append(all, payloads...), bytes+len(message)
		if len(all) > maxPackets {
			return fmt.Errorf("the messages take over %d packets; send fewer at a time", maxPackets)
		}
		return err
	}
	if _, err := book.Send([]byte{0}, s.Attempts); err != nil {
		return nil, 0, usage.Mark(err)
	}
	for _, arg := range args {
		err = cmp.Or(err, add(parse.Payload(arg)))
	}
	for _, typed := range s.Texts {
		err = cmp.Or(err, add([]byte(typed), nil))
	}
	if err != nil {
		return nil, 0, usage.Mark(err)
	}
	if len(all) == 0 && !layout.IsTerminal(s.Stdin) {
		for line, err := range text.Lines(s.Stdin) {
			err = cmp.Or(err, add(parse.Payload(line.Text)))
			if err != nil {
				return nil, 0, fmt.Errorf("line %d: %w", line.Number, err)
			}
		}
	}
	if len(all) == 0 {
		return nil, 0, usage.Errorf("there is nothing to send; give a message in hex, as an argument or on standard input, or --text")
	}
	return all, bytes, nil
}

func (s *Sender) writeSamples(book *ctc.Codebook, payloads [][]byte) error {
	if !s.HasCenter {
		s.CenterHz = book.ChannelHz
	}
	if !(math.Abs(s.SNRdB) <= 200) {
		return usage.Errorf("--snr takes -200 to 200 dB")
	}
	source, err := book.Modulate(payloads, s.RateHz, book.FreqHz-s.CenterHz)
	if err != nil {
		return usage.Mark(err)
	}
	deviation := 0.0 // of the noise in I and in Q, beside a signal of amplitude 1
	if widthHz := 2 * math.Abs(book.ChannelHz-book.FreqHz); s.HasSNR {
		deviation = math.Sqrt(math.Pow(10, -s.SNRdB/10) * s.RateHz / max(widthHz, book.BandwidthHz) / 2)
	}
	noisy := replay.Impairments{NoisePower: 2 * deviation * deviation, Seed: s.Seed}.Apply(source, s.RateHz)
	info := iq.Info{Format: s.Output.FormatOr(iq.CF32), RateHz: s.RateHz, CenterHz: s.CenterHz, HasCenter: true}
	return s.Output.Write(s.Stdout, info, level.Scaled{Source: noisy, Gain: float32(0.9 / (1 + 3.5*deviation))}) // within full scale
}
