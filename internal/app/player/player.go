// Package player plays a recording or a scene at a pace, with added noise and drift, to a file, a pipe or rtl_tcp clients.
package player

import (
	"context"
	"fmt"
	"io"
	"math"
	"net"
	"strings"
	"time"

	"github.com/dechirp/dechirp/internal/app/samplefile"
	"github.com/dechirp/dechirp/internal/app/usage"
	"github.com/dechirp/dechirp/internal/stream/level"
	"github.com/dechirp/dechirp/internal/stream/pump"
	"github.com/dechirp/dechirp/internal/stream/retune"
	"github.com/dechirp/dechirp/internal/stream/rtlwire"
	"github.com/dechirp/dechirp/internal/textio/units"
	"github.com/dechirp/dechirp/iq"
	"github.com/dechirp/dechirp/replay"
)

// Player says how to play.
type Player struct {
	// Speed is a multiple of the real pace, and 0 is flat out.
	Speed float64
	Loop  bool
	// AddNoise puts the strongest part at SNRdB. That and BurstDB hold within BandwidthHz.
	AddNoise                    bool
	SNRdB, BurstDB, BandwidthHz float64
	Burst                       time.Duration
	Impairments                 replay.Impairments

	// Address is that of an rtl_tcp server. With none, the samples go to Output.
	Address     string
	Output      samplefile.Output
	Stdout, Log io.Writer
}

// impair adds what the settings ask for, and brings the result into the range of an integer format if it must.
func (p *Player) impair(s *Samples, format iq.Format) (iq.Source, error) {
	m, gain, toIntegers := p.Impairments, 1.0, !strings.HasPrefix(string(format), "cf")
	if p.AddNoise || m.BurstShare > 0 || toIntegers && s.Format != format && s.Format != iq.CU8 && s.Format != iq.CS8 {
		levels, err := s.measure()
		if err != nil {
			return nil, err
		}
		overStrongest := func(dB float64) float64 { return levels.Signal() * math.Pow(10, dB/10) * s.RateHz / p.BandwidthHz }
		m.BurstPower, m.BurstS = overStrongest(p.BurstDB), p.Burst.Seconds()
		if p.AddNoise {
			m.NoisePower = overStrongest(-p.SNRdB)
		}
		if toIntegers {
			gain = levels.Gain(m.NoisePower)
		}
	}
	if !p.Loop {
		s.reopen = nil
	}
	return level.Scaled{Source: m.Apply(s, s.RateHz), Gain: float32(gain)}, nil
}

// Prepare checks the settings, and measures the samples if it must. It returns the function that plays them until
// they or its context end.
func (p *Player) Prepare(s *Samples) (play func(context.Context) error, err error) {
	switch m := p.Impairments; {
	case !(p.Speed >= 0 && p.Speed <= 1e6 && math.Abs(p.SNRdB) <= 200 && math.Abs(p.BurstDB) <= 200):
		return nil, usage.Errorf("--speed is 0 or more, and --snr and --burst-level are within ±200 dB")
	case !(m.BurstShare >= 0 && m.BurstShare <= 1) || p.Burst <= 0:
		return nil, usage.Errorf("--bursts is a share from 0 to 1, and --burst-length a time like 3ms")
	case p.Loop && s.reopen == nil:
		return nil, usage.Errorf("--loop cannot go back in a pipe; name a file")
	case p.Address != "" && p.Output.Path != "-":
		return nil, usage.Errorf("samples go to --rtl-tcp or to --output, not to both")
	}
	format := p.Output.FormatOr(s.Format)
	if p.Address != "" {
		format = iq.CU8
	} else if p.Output.Path != "-" && (p.AddNoise || p.Impairments.BurstShare > 0) { // a file has no reader that expects the input's format
		format = p.Output.FormatOr(iq.CF32)
	}

	source, err := p.impair(s, format)
	if err != nil {
		return nil, err
	}
	info := s.Info
	info.Format = format
	return func(ctx context.Context) error { return p.play(ctx, info, source) }, nil
}

func (p *Player) play(ctx context.Context, info iq.Info, source iq.Source) error {
	pace := func(source iq.Source) iq.Source {
		source = pump.Until(ctx, source)
		if p.Speed > 0 {
			source = replay.Pace(ctx, source, p.Speed*info.RateHz)
		}
		return source
	}
	if p.Address != "" {
		return p.serve(ctx, rtlwire.Address(p.Address), &rtlwire.Server{Source: source, Band: retune.Band{RateHz: info.RateHz, CenterHz: info.CenterHz}, Pace: pace})
	}
	return p.Output.Write(p.Stdout, info, pace(source))
}

func (p *Player) serve(ctx context.Context, address string, server *rtlwire.Server) error {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return fmt.Errorf("%w; give --rtl-tcp another port", err)
	}
	center := "any centre"
	if server.Band.CenterHz != 0 {
		center = units.FormatHz(server.Band.CenterHz)
	}
	server.Notify = func(news string) { fmt.Fprintln(p.Log, news) }
	server.Notify(fmt.Sprintf("Serving %s around %s on rtl_tcp://%s", units.FormatHz(server.Band.RateHz), center, listener.Addr()))
	return server.Serve(ctx, listener)
}
