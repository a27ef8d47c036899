package station

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/dechirp/dechirp/bandplan"
	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/app/output"
	"github.com/dechirp/dechirp/internal/codec"
	"github.com/dechirp/dechirp/internal/record"
	"github.com/dechirp/dechirp/internal/textio/text"
)

// outputs pass each frame through the codes, and on to every outlet.
type outputs struct {
	Options
	input   *Input
	outlets []outlet
	decoder *codec.Decoder
	decoded int // frames
}

func openOutputs(options Options, in *Input) (*outputs, error) {
	o := &outputs{Options: options, input: in}
	if !o.Codec.IsZero() {
		o.decoder = codec.NewDecoder(o.Codec, codec.Options{Keys: o.Keys.LoRaWAN})
	}
	for _, open := range openers {
		out, err := open(o.Options, in)
		if out.Sink != nil {
			o.outlets = append(o.outlets, out)
		}
		if err != nil {
			return nil, errors.Join(err, o.abandon())
		}
	}
	for _, feed := range o.Feeds {
		o.outlets = append(o.outlets, feedOutlet(feed))
	}
	return o, nil
}

// abandon closes the outlets of a run that never began, and leaves the files that they would replace.
func (o *outputs) abandon() error {
	o.outlets = slices.DeleteFunc(o.outlets, func(out outlet) bool { return out.writesAtClose })
	return o.close()
}

// neverWait puts a queue before each sink, and has a failure of any call failed.
func (o *outputs) neverWait(failed func()) {
	for i, out := range o.outlets {
		if !out.neverWaits {
			o.outlets[i].Sink = output.NewQueue(out.Sink, failed)
		}
	}
}

func (o *outputs) write(f Frame) error {
	if f.Repeats > 0 {
		return o.writeCombined(f.Frame, &record.Combination{Combined: true, Repeats: f.Repeats, Receivers: []record.Receiver{}})
	}
	return o.writeCombined(f.Frame, nil)
}

func (o *outputs) writeCombined(f chirp.Frame, combination *record.Combination) error {
	sample, at := o.input.Timeline.Place(f.TimeS)
	h := output.Heard{Frame: f, Record: record.New(f, o.Keys, o.ErrorMap), Time: at, Dated: o.input.isRadio, Sample: int64(math.Round(sample))}
	h.Record.Combination, h.Record.File = combination, o.input.Label
	h.ChannelHz, h.Channel = bandplan.Nominal(f, o.input.Search.Channels)
	var others []codec.Unit
	if o.decoder != nil {
		o.decoded++
		// The air is full of frames of other codes. The summary counts them.
		others, _ = o.decoder.Decode(codec.Frame{Frame: f, HasTime: true, Tag: o.decoded})
		if last := len(others) - 1; last >= 0 && others[last].From != nil && others[last].From.Tag == o.decoded {
			h.Record.Data, others = newData(others[last]), others[:last]
		}
	}
	for _, out := range o.outlets {
		if err := out.Write(h); err != nil {
			return out.failure(err)
		}
	}
	return o.writeUnits(others)
}

func newData(u codec.Unit) *record.Data {
	r := u.Record()
	return &record.Data{Data: r.Data, FCnt: r.FCnt, Device: r.Device, Session: r.Session, Recovered: r.Recovered, How: r.How}
}

// writeUnits prints data that came without its frame.
func (o *outputs) writeUnits(units []codec.Unit) error {
	for _, out := range o.outlets {
		if !out.takesData {
			continue
		}
		for _, u := range units {
			if err := out.Write(output.Heard{DataOnly: true, Record: record.Record{Data: newData(u)}}); err != nil {
				return out.failure(err)
			}
		}
	}
	return nil
}

func (o *outputs) close() (err error) {
	if o.decoder != nil {
		err = o.writeUnits(o.decoder.Flush())
	}
	for _, out := range o.outlets {
		err = errors.Join(err, out.failure(out.Close()))
	}
	return err
}

// report says, after close, what the sinks did and left undone.
func (o *outputs) report(w io.Writer) {
	if o.decoder != nil {
		fmt.Fprintln(w, o.decoder.Stats())
	}
	for _, out := range o.outlets {
		if out.report != nil {
			out.report(w)
		}
	}
	for _, out := range o.outlets {
		if q, ok := out.Sink.(*output.Queue); ok && q.Dropped > 0 {
			fmt.Fprintf(w, "warning: %s was too slow, and missed %s\n", out.name, text.Count(q.Dropped, "frame"))
		}
	}
}
