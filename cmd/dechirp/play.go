package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"net"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/dechirp/dechirp/internal/app/parse"
	"github.com/dechirp/dechirp/internal/stream/level"
	"github.com/dechirp/dechirp/internal/stream/pump"
	"github.com/dechirp/dechirp/internal/stream/retune"
	"github.com/dechirp/dechirp/internal/stream/rtlwire"
	"github.com/dechirp/dechirp/internal/textio/units"
	"github.com/dechirp/dechirp/iq"
	"github.com/dechirp/dechirp/replay"
)

// playFlags say how replay plays its samples.
type playFlags struct {
	speed, snrDB, burstDB, bandwidthHz float64
	loop                               bool
	address                            string
	impairments                        replay.Impairments
	burst                              time.Duration
	output                             sampleFlags
}

func (f *playFlags) register(cmd *cobra.Command) {
	flags, m := cmd.Flags(), &f.impairments
	flags.StringVar(&f.address, "rtl-tcp", "", "serve as rtl_tcp does, on this `[HOST:]PORT`; the host is loopback unless given")
	flags.Float64Var(&f.speed, "speed", 1, "multiple of the real pace; 0, the default for files written and scenes piped, is flat out")
	flags.BoolVar(&f.loop, "loop", false, "start again at the end")
	flags.Float64Var(&f.snrDB, "snr", 0, "SNR in `dB`: add noise that puts a recording's strongest part there, or that of the weak, edges and field scenes")
	addFlag(cmd, &f.bandwidthHz, parse.Bandwidth, "bw", "HZ", "125k", "bandwidth in which a recording's --snr holds", parse.BandwidthChoices...)
	addFlag(cmd, &m.OffsetHz, units.ParseHz, "offset", "HZ", "", "move all signals up by this much")
	addFlag(cmd, &m.DriftHzPerS, units.ParseHz, "drift", "HZ", "", "and by this much more each second")
	flags.Float64Var(&m.BurstShare, "bursts", 0, "add bursts of noise for this `share` of the time, like 0.1")
	flags.DurationVar(&f.burst, "burst-length", 3*time.Millisecond, "of each burst")
	flags.Float64Var(&f.burstDB, "burst-level", 20, "of the bursts in `dB`, within --bw, over the strongest part")
	flags.Uint64Var(&m.Seed, "seed", 1, "of everything random")
	f.output.register(cmd)
}

// playable is samples that can be started again, unless they come from a pipe.
type playable struct {
	iq.Info
	first  iq.Source
	reopen func() (iq.Source, error)
}

func (p *playable) Read(dst []complex64) (int, error) {
	n, err := p.first.Read(dst)
	if errors.Is(err, io.EOF) && p.reopen != nil {
		if p.first, err = p.reopen(); err == nil && n == 0 {
			return p.first.Read(dst)
		}
	}
	return n, err
}

// measure reads the levels of the first minute, or of a pipe's first seconds, which it then puts back.
func (p *playable) measure() (level.Levels, error) {
	if p.reopen == nil {
		head, err := pump.ReadAll(pump.Limit(p.first, int64(min(2*p.RateHz, 1<<23))))
		p.first = &pump.Source{Samples: head, Then: p.first}
		levels, _ := level.Measure(&pump.Source{Samples: head}, p.RateHz)
		return levels, err
	}
	levels, err := level.Measure(pump.Limit(p.first, int64(min(60*p.RateHz, 1<<26))), p.RateHz)
	if err == nil {
		p.first, err = p.reopen()
	}
	return levels, err
}

// impair adds what the flags ask for, and brings the result into the range of an integer format if it must.
func (f *playFlags) impair(p *playable, addNoise bool, format iq.Format) (iq.Source, error) {
	m, gain, toIntegers := f.impairments, 1.0, !strings.HasPrefix(string(format), "cf")
	if addNoise || m.BurstShare > 0 || toIntegers && p.Format != format && p.Format != iq.CU8 && p.Format != iq.CS8 {
		levels, err := p.measure()
		if err != nil {
			return nil, err
		}
		overStrongest := func(dB float64) float64 { return levels.Signal() * math.Pow(10, dB/10) * p.RateHz / f.bandwidthHz }
		if m.BurstPower, m.BurstS = overStrongest(f.burstDB), f.burst.Seconds(); addNoise {
			m.NoisePower = overStrongest(-f.snrDB)
		}
		if toIntegers {
			gain = levels.Gain(m.NoisePower)
		}
	}
	if !f.loop {
		p.reopen = nil
	}
	return level.Scaled{Source: m.Apply(p, p.RateHz), Gain: float32(gain)}, nil
}

func (f *playFlags) play(cmd *cobra.Command, p *playable, addNoise bool) error {
	switch m := f.impairments; {
	case !(f.speed >= 0 && f.speed <= 1e6 && math.Abs(f.snrDB) <= 200 && math.Abs(f.burstDB) <= 200):
		return usagef("--speed is 0 or more, and --snr and --burst-level are within ±200 dB")
	case !(m.BurstShare >= 0 && m.BurstShare <= 1) || f.burst <= 0:
		return usagef("--bursts is a share from 0 to 1, and --burst-length a time like 3ms")
	case f.loop && p.reopen == nil:
		return usagef("--loop cannot go back in a pipe; name a file")
	case f.address != "" && f.output.path != "-":
		return usagef("samples go to --rtl-tcp or to --output, not to both")
	}
	format := f.output.formatOr(p.Format)
	if f.address != "" {
		format = iq.CU8
	} else if f.output.path != "-" && (addNoise || f.impairments.BurstShare > 0) { // a file has no reader that expects the input's format
		format = f.output.formatOr(iq.CF32)
	}
	source, err := f.impair(p, addNoise, format)
	if err != nil {
		return err
	}
	ctx, stop := interruptible(cmd.Context())
	defer stop()
	pace := func(source iq.Source) iq.Source {
		source = pump.Until(ctx, source)
		if f.speed > 0 {
			source = replay.Pace(ctx, source, f.speed*p.RateHz)
		}
		return source
	}
	if f.address != "" {
		return serveSamples(ctx, cmd, rtlwire.Address(f.address), &rtlwire.Server{Source: source, Band: retune.Band{RateHz: p.RateHz, CenterHz: p.CenterHz}, Pace: pace})
	}
	info := p.Info
	info.Format = format
	return f.output.write(cmd, info, pace(source))
}

func serveSamples(ctx context.Context, cmd *cobra.Command, address string, server *rtlwire.Server) error {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return fmt.Errorf("%w; give --rtl-tcp another port", err)
	}
	center := "any centre"
	if server.Band.CenterHz != 0 {
		center = units.FormatHz(server.Band.CenterHz)
	}
	server.Notify = func(news string) { fmt.Fprintln(cmd.ErrOrStderr(), news) }
	server.Notify(fmt.Sprintf("Serving %s around %s on rtl_tcp://%s", units.FormatHz(server.Band.RateHz), center, listener.Addr()))
	return server.Serve(ctx, listener)
}
