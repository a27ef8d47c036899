package main

import (
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/spf13/cobra"

	"github.com/dechirp/dechirp/bandplan"
	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/codec"
	"github.com/dechirp/dechirp/internal/message"
	"github.com/dechirp/dechirp/internal/output"
	"github.com/dechirp/dechirp/internal/output/annotate"
	"github.com/dechirp/dechirp/internal/output/jsonl"
	"github.com/dechirp/dechirp/internal/output/pcap"
	"github.com/dechirp/dechirp/internal/output/semtech"
	"github.com/dechirp/dechirp/internal/output/table"
	"github.com/dechirp/dechirp/internal/record"
	"github.com/dechirp/dechirp/internal/textio/outfile"
	"github.com/dechirp/dechirp/internal/textio/text"
	"github.com/dechirp/dechirp/iq"
)

// outlet is a sink, with the name that messages give it.
type outlet struct {
	name string
	output.Sink
}

// outputs pass each frame to every sink.
type outputs struct {
	*outputFlags
	channels  []chirp.Channel
	timeline  *timeline
	outlets   []outlet
	forwarder *semtech.Forwarder
	annotator *annotate.Annotator
	decoder   *codec.Decoder
	decoded   int // frames
}

// open starts the sinks. The samples, if they are in a file, are in dataPath.
func (f *outputFlags) open(cmd *cobra.Command, info iq.Info, dataPath string, channels []chirp.Channel, t *timeline) (o *outputs, err error) {
	o = &outputs{outputFlags: f, channels: channels, timeline: t}
	if !f.spec.IsZero() {
		o.decoder = codec.NewDecoder(f.spec, codec.Options{Keys: f.keys})
	}
	switch {
	case f.pcapPath == "-":
	case f.asJSON:
		o.outlets = append(o.outlets, outlet{"standard output", jsonl.New(cmd.OutOrStdout())})
	default:
		o.outlets = append(o.outlets, outlet{"standard output", table.New(cmd.OutOrStdout())})
	}
	if f.forwardURL != "" && !info.HasCenter {
		return nil, usagef("--forward needs real frequencies; give the recording's --center")
	}
	if f.annotatePath != "" {
		if o.annotator, err = annotate.New(f.annotatePath, info.RateHz, annotate.FreshMetadata(info, f.annotatePath, dataPath)); err != nil {
			return nil, fmt.Errorf("cannot annotate %q: %w", f.annotatePath, err)
		}
	}
	if f.forwardURL != "" {
		if o.forwarder, err = semtech.Dial(f.forwardURL, f.gateway); err != nil {
			return nil, usagef("--forward: %w", err)
		}
		o.outlets = append(o.outlets, outlet{f.forwardURL, o.forwarder})
	}
	if err := o.openPcap(); err != nil {
		return nil, errors.Join(err, o.close())
	}
	if o.annotator != nil {
		o.outlets = append(o.outlets, outlet{fmt.Sprintf("%q", f.annotatePath), o.annotator})
	}
	return o, nil
}

func (o *outputs) openPcap() (err error) {
	if o.pcapPath == "" {
		return nil
	}
	if o.pcapStream == nil {
		if o.pcapStream, err = outfile.Create(o.pcapPath, o.force); err != nil {
			return err
		}
	}
	sink, err := pcap.New(o.pcapStream)
	o.outlets = append(o.outlets, outlet{fmt.Sprintf("%q", o.pcapPath), sink})
	return outfile.WriteError(fmt.Sprintf("%q", o.pcapPath), err)
}

// neverWait puts a queue before each sink, and has a failure of any call failed.
func (o *outputs) neverWait(failed func()) {
	for i := range o.outlets {
		o.outlets[i].Sink = output.NewQueue(o.outlets[i].Sink, failed)
	}
}

func (o *outputs) write(f chirp.Frame) error { return o.writeCombined(f, nil) }

func (o *outputs) writeCombined(f chirp.Frame, combination *record.Combination) error {
	sample, at := o.timeline.place(f.TimeS)
	h := output.Heard{Frame: f, Record: record.New(f, o.errorMap), Time: at, Sample: int64(math.Round(sample))}
	h.Record.Combination = combination
	if h.ChannelHz, h.Channel = bandplan.Nominal(f, o.channels); o.keys != nil {
		h.Record.Contents = message.Read(f, o.keys)
	}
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
			return outfile.WriteError(out.name, err)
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
	for _, u := range units {
		if o.pcapPath == "-" {
			break
		}
		if err := o.outlets[0].Write(output.Heard{DataOnly: true, Record: record.Record{Data: newData(u)}}); err != nil {
			return outfile.WriteError(o.outlets[0].name, err)
		}
	}
	return nil
}

func (o *outputs) close() (err error) {
	if o.decoder != nil {
		err = o.writeUnits(o.decoder.Flush())
	}
	for _, out := range o.outlets {
		err = errors.Join(err, outfile.WriteError(out.name, out.Close()))
	}
	return err
}

// report says, after close, what the sinks did and left undone.
func (o *outputs) report(w io.Writer) {
	if o.decoder != nil {
		fmt.Fprintln(w, o.decoder.Stats())
	}
	if o.forwarder != nil {
		fmt.Fprintln(w, o.forwarder.Summary())
	}
	if o.annotator != nil && o.annotator.Dropped > 0 {
		fmt.Fprintf(w, "warning: the last %s not annotated, as the metadata would grow too large\n", text.Count(o.annotator.Dropped, "frame"))
	}
	for _, out := range o.outlets {
		if q, ok := out.Sink.(*output.Queue); ok && q.Dropped > 0 {
			fmt.Fprintf(w, "warning: %s was too slow, and missed %s\n", out.name, text.Count(q.Dropped, "frame"))
		}
	}
}
