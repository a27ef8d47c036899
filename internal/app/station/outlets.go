package station

import (
	"fmt"
	"io"
	"strconv"

	"github.com/dechirp/dechirp/internal/app/output"
	"github.com/dechirp/dechirp/internal/app/output/annotate"
	"github.com/dechirp/dechirp/internal/app/output/jsonl"
	"github.com/dechirp/dechirp/internal/app/output/pcap"
	"github.com/dechirp/dechirp/internal/app/output/semtech"
	"github.com/dechirp/dechirp/internal/app/output/table"
	"github.com/dechirp/dechirp/internal/textio/argument"
	"github.com/dechirp/dechirp/internal/textio/outfile"
	"github.com/dechirp/dechirp/internal/textio/text"
)

// outlet is a way out that is open.
type outlet struct {
	output.Sink
	name string // as messages give it
	// takesData says that it is also given data that came without its frame.
	takesData bool
	// writesAtClose says that it touches nothing before it is closed.
	writesAtClose bool
	// neverWaits says that it needs no queue.
	neverWaits bool
	// report, if set, says after Close what it did and left undone.
	report func(io.Writer)
}

// failure names the outlet in an error. A feed has no name, since its errors name it.
func (o outlet) failure(err error) error {
	if o.name == "" {
		return err
	}
	return outfile.WriteError(o.name, err)
}

// openers are all the ways out. Each returns no sink if the options do not ask for it. Those that can
// refuse without touching a file come first.
var openers = []func(Options, *Input) (outlet, error){openPrinter, openAnnotator, openForwarder, openPcap, openPage}

func openPrinter(o Options, _ *Input) (outlet, error) {
	out := outlet{name: "standard output", takesData: true}
	switch {
	case o.Stdout == nil:
	case o.JSON:
		out.Sink = jsonl.New(o.Stdout)
	default:
		out.Sink = table.New(o.Stdout)
	}
	return out, nil
}

func openAnnotator(o Options, in *Input) (outlet, error) {
	if o.AnnotatePath == "" {
		return outlet{}, nil
	}
	annotator, err := annotate.New(o.AnnotatePath, in.Info.RateHz, annotate.FreshMetadata(in.Info, o.AnnotatePath, in.Path))
	if err != nil {
		return outlet{}, fmt.Errorf("cannot annotate %q: %w", o.AnnotatePath, err)
	}
	report := func(w io.Writer) {
		if annotator.Dropped > 0 {
			fmt.Fprintf(w, "warning: the last %s not annotated, as the metadata would grow too large\n", text.Count(annotator.Dropped, "frame"))
		}
	}
	return outlet{Sink: annotator, name: strconv.Quote(o.AnnotatePath), writesAtClose: true, report: report}, nil
}

func checkForwarding(o Options, in *Input) error {
	if o.ForwardURL != "" && !in.Info.HasCenter {
		return OptionError{argument.Errorf("{Options.ForwardURL} needs real frequencies; give the recording's {Options.CenterHz}")}
	}
	return nil
}

func openForwarder(o Options, in *Input) (outlet, error) {
	if err := checkForwarding(o, in); err != nil || o.ForwardURL == "" {
		return outlet{}, err
	}
	forwarder, err := semtech.Dial(o.ForwardURL, o.Gateway)
	if err != nil {
		return outlet{}, OptionError{argument.Errorf("{Options.ForwardURL}: %w", err)}
	}
	fmt.Fprintln(o.Log, semtech.DownlinkWarning)
	return outlet{Sink: forwarder, name: o.ForwardURL, report: func(w io.Writer) { fmt.Fprintln(w, forwarder.Summary()) }}, nil
}

func openPcap(o Options, _ *Input) (outlet, error) {
	if o.PcapPath == "" {
		return outlet{}, nil
	}
	stream, name := o.PcapStream, strconv.Quote(o.PcapPath)
	if stream == nil {
		file, err := outfile.Create(o.PcapPath, o.Overwrite)
		if err != nil {
			return outlet{}, err
		}
		stream = file
	}
	sink, err := pcap.New(stream)
	return outlet{Sink: sink, name: name}, outfile.WriteError(name, err)
}

func openPage(o Options, _ *Input) (outlet, error) {
	if o.Page == nil {
		return outlet{}, nil
	}
	return outlet{Sink: o.Page, name: "the page", takesData: true}, nil
}

func feedOutlet(feed output.Feed) outlet {
	return outlet{Sink: feed, takesData: true, neverWaits: true, report: func(w io.Writer) { fmt.Fprintln(w, feed.Summary()) }}
}
