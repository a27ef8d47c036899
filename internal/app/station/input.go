package station

import (
	"context"
	"errors"
	"math"
	"slices"
	"time"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/app/edge"
	"github.com/dechirp/dechirp/internal/dsp/waveform"
	"github.com/dechirp/dechirp/internal/stream/pump"
	"github.com/dechirp/dechirp/internal/stream/timeline"
	"github.com/dechirp/dechirp/iq"
	"github.com/dechirp/dechirp/pipeline"
)

// Input is the receivers for a recording or a radio, and what they have heard so far.
type Input struct {
	Info   iq.Info
	Search chirp.Search
	// Path names the file that has the samples, if any has.
	Path string
	// Label tells its frames from those of other inputs.
	Label    string
	Timeline *timeline.Timeline
	Tally    Tally

	tunings []tuning
	gaps    []iq.Gap
	kind    edge.Kind
	isRadio bool
	doubt   doubt
	repeats pipeline.Repeats
}

// tuning is a stretch of samples with one centre frequency.
type tuning struct {
	samples  int64
	receiver *chirp.Receiver // nil if none of the named channels is in the band, or no frame fits
}

func newInput(info iq.Info, search chirp.Search, path string, gaps []iq.Gap) *Input {
	return &Input{
		Info: info, Search: search, Path: path, Timeline: timeline.New(info.RateHz, gaps), gaps: gaps, kind: edge.Live,
		Tally: Tally{Began: time.Now(), Frames: map[chirp.CRCStatus]int{}},
	}
}

// FromRadio prepares for a radio that is yet to be opened.
func FromRadio(info iq.Info, search chirp.Search) (*Input, error) {
	receiver, err := chirp.NewReceiver(info.RateHz, info.CenterHz, search)
	if err != nil {
		return nil, err
	}
	in := newInput(info, search, "", nil)
	in.tunings, in.isRadio = []tuning{{math.MaxInt64, receiver}}, true
	return in, nil
}

// FromRecording gives each stretch its receiver. Where the recording retunes, a channel need only be in one of them.
func FromRecording(recording *iq.Recording, path string, search chirp.Search) (in *Input, err error) {
	in = newInput(recording.Info(), search, path, recording.Gaps())
	if _, totalBytes := recording.Progress(); totalBytes > 0 {
		in.kind = edge.Recording
	}

	if note := search.NoteUnread; note != nil {
		search.NoteUnread = func(p chirp.Preamble) {
			p.TimeS += in.ElapsedS() // up to this stretch, as the tally grows only between them
			note(p)
		}
	}

	rateHz, unheard := in.Info.RateHz, slices.Clone(search.Channels)
	receivers := map[float64]*chirp.Receiver{} // by centre, since a scanner comes back to each
	var first int64
	for _, end := range append(recording.Retunes(), math.MaxInt64) {
		centerHz, here := recording.CenterAt(first), search
		outside := func(c chirp.Channel) bool { return math.Abs(c.FreqHz-centerHz) > rateHz/2 }
		unheard = slices.DeleteFunc(unheard, func(c chirp.Channel) bool { return !outside(c) })
		here.Channels = slices.DeleteFunc(slices.Clone(search.Channels), outside)
		t := tuning{samples: end - first}
		if (len(here.Channels) > 0 || len(search.Channels) == 0) && float64(t.samples) >= shortestFrameS(search, rateHz)*rateHz {
			if receivers[centerHz] == nil {
				if receivers[centerHz], err = chirp.NewReceiver(rateHz, centerHz, here); err != nil {
					return nil, err
				}
			}
			t.receiver = receivers[centerHz]
		}
		in.tunings, first = append(in.tunings, t), end
	}

	if len(unheard) > 0 { // the receiver says best why they are out of reach
		_, err = chirp.NewReceiver(rateHz, recording.CenterAt(0), chirp.Search{Channels: unheard})
	}
	return in, err
}

// shortestFrameS is too short for any frame of a search. A receiver takes some milliseconds to start,
// which a recording that retunes all the time would otherwise pay for each few samples.
func shortestFrameS(search chirp.Search, rateHz float64) float64 {
	const chirps, lowestSF = 12, 5 // the shortest preamble, the sync and two chirps of data
	sf, bandwidthHz := lowestSF, min(rateHz, slices.Max(waveform.SX128xBandwidthsHz[:]))
	if len(search.SFs) > 0 {
		sf = max(lowestSF, slices.Min(search.SFs))
	}
	if len(search.BandwidthsHz) > 0 {
		bandwidthHz = min(bandwidthHz, slices.Max(search.BandwidthsHz))
	}
	return chirps * math.Exp2(float64(sf)) / bandwidthHz
}

// IsRadio reports whether the samples come from one.
func (in *Input) IsRadio() bool { return in.isRadio }

// IsFile reports whether the samples can be read again.
func (in *Input) IsFile() bool { return in.kind == edge.Recording }

// ElapsedS returns how much signal has been received, with what was lost.
func (in *Input) ElapsedS() float64 {
	return float64(in.Tally.Samples+in.Tally.Lost) / in.Info.RateHz
}

// Receive decodes the input, whose samples it reads through source.
func (in *Input) Receive(ctx context.Context, source iq.Source, write func(pipeline.Copy) error) error {
	return in.receive(ctx, source, nil, write)
}

// receive lets watch, if it is set, see the samples with their gaps.
func (in *Input) receive(ctx context.Context, source iq.Source, watch func(iq.Source) iq.Source, write func(pipeline.Copy) error) error {
	if source = pump.WithGaps(surveyed{source, &in.doubt}, in.gaps); watch != nil {
		source = watch(source)
	}
	for _, t := range in.tunings {
		stretch, startS := pump.Limit(source, t.samples), in.ElapsedS()
		var stats chirp.Stats
		var err error
		if t.receiver == nil {
			stats, err = passOver(stretch)
		} else {
			stats, err = t.receiver.Run(ctx, stretch, func(f chirp.Frame) error {
				f.TimeS += startS
				return in.take(f, write)
			})
		}

		in.Tally.add(stats)
		if err != nil || stats.Samples < t.samples { // the source has ended, or been stopped
			return err
		}
	}
	return nil
}

func (in *Input) take(heard chirp.Frame, write func(pipeline.Copy) error) error {
	f := pipeline.Copy{Frame: heard}
	if in.Search.KeepRepeats {
		f.Frame, f.Repeats = in.repeats.Add(heard)
	}
	if f.CRC == chirp.CRCUnread && !in.Search.KeepUnread {
		return nil
	}
	in.Tally.count(f.Frame)
	if f.Repeats > 0 {
		in.Tally.Summed++
	}
	in.doubt.heard(f.Frame)
	return write(f)
}

func (in *Input) edgeClock() *edge.Clock {
	if in.isRadio {
		return edge.NewClock(in.kind, in.Info.RateHz, in.Timeline)
	}
	return edge.NewClock(in.kind, in.Info.RateHz, nil)
}

func passOver(source iq.Source) (stats chirp.Stats, err error) {
	for {
		err = pump.Copy(func(block []complex64) error {
			stats.Samples += int64(len(block))
			return nil
		}, source)
		gap, resume := errors.AsType[iq.Gap](err)
		if stats.Lost += gap.Lost; !resume {
			return stats, err
		}
	}
}
