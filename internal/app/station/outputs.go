package station

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"time"

	"github.com/dechirp/dechirp/bandplan"
	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/app/output"
	"github.com/dechirp/dechirp/internal/textio/text"
	"github.com/dechirp/dechirp/pipeline"
)

// outputs pass each frame through the pipeline, and on to every outlet.
type outputs struct {
	Options
	input    *Input
	outlets  []outlet
	pipeline *pipeline.Pipeline
}

func openOutputs(options Options, in *Input) (*outputs, error) {
	o := &outputs{Options: options, input: in}
	// Each input has summed its own repeats, since an edge sends them on.
	o.pipeline = pipeline.New(pipeline.Options{Keys: o.Keys, Codes: o.Codec, ToleranceS: max(o.Tolerance, time.Nanosecond).Seconds(), NoRepeats: true})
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

func (o *outputs) write(c pipeline.Copy) error { return o.writeResult(o.pipeline.Add(c)) }

// writeAnswer takes a frame that a server has made of several receivers' copies.
func (o *outputs) writeAnswer(f chirp.Frame) error {
	r := o.pipeline.Add(pipeline.Copy{Frame: f})
	r.Combined = true
	return o.writeResult(r)
}

func (o *outputs) writeResult(r *pipeline.Result) error {
	if !r.IsNew() {
		return o.writeUnits(r.Units())
	}

	h := output.NewHeard(r, o.ErrorMap)
	sample, at := o.input.Timeline.Place(r.TimeS)
	h.Time, h.Dated, h.Sample, h.Record.File = at, o.input.isRadio, int64(math.Round(sample)), o.input.Label
	h.ChannelHz, h.Channel = bandplan.Nominal(r.Frame, o.input.Search.Channels)
	for _, out := range o.outlets {
		if err := out.Write(h); err != nil {
			return out.failure(err)
		}
	}
	return o.writeUnits(r.Others)
}

// writeUnits prints data that came without its frame.
func (o *outputs) writeUnits(units []pipeline.Unit) error {
	for _, out := range o.outlets {
		if !out.takesData {
			continue
		}
		for _, u := range units {
			if err := out.Write(output.Heard{DataOnly: true, Record: pipeline.Record{Data: u.AsData()}}); err != nil {
				return out.failure(err)
			}
		}
	}
	return nil
}

func (o *outputs) close() (err error) {
	err = o.writeUnits(o.pipeline.Flush())
	for _, out := range o.outlets {
		err = errors.Join(err, out.failure(out.Close()))
	}
	return err
}

// report says, after close, what the sinks did and left undone.
func (o *outputs) report(w io.Writer) {
	if !o.Codec.IsZero() {
		fmt.Fprintln(w, DescribeCodes(o.pipeline.Stats()))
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
