// Package station is one run of source → receiver → pipeline → outputs, which decode, listen and combine share.
package station

import (
	"cmp"
	"context"
	"io"
	"time"

	"github.com/dechirp/dechirp/internal/app/output"
	"github.com/dechirp/dechirp/internal/app/output/semtech"
	"github.com/dechirp/dechirp/internal/app/page/live"
	"github.com/dechirp/dechirp/iq"
	"github.com/dechirp/dechirp/message"
	"github.com/dechirp/dechirp/pipeline"
)

// Options say what becomes of the frames.
type Options struct {
	// Stdout, unless it is nil, gets a table or JSON. Log gets warnings and reports.
	Stdout, Log    io.Writer
	JSON, ErrorMap bool
	Codec          pipeline.Codes
	Keys           message.Keys
	// Tolerance is how far apart the clocks of recordings that are combined may be.
	Tolerance time.Duration

	// PcapStream, if it is set, is PcapPath already open.
	PcapPath   string
	PcapStream io.WriteCloser
	Overwrite  bool

	AnnotatePath, ForwardURL string
	Gateway                  semtech.Options
	Edge                     EdgeOptions

	// These are already open, since that may take seconds. Close ends the feeds, and leaves the page serving.
	Feeds []output.Feed
	Page  *live.Page

	// OnFailure is for a source that cannot wait. If it is set, each output gets a queue, and it is called if one fails.
	OnFailure func()
}

// OptionError is an option that is wrong in itself, and no failure of the work.
type OptionError struct{ error }

func (e OptionError) Unwrap() error { return e.error }

// Station takes an input's frames to the outputs.
type Station struct {
	out  *outputs
	edge *publishing // nil unless it is an edge
}

// Open starts the outputs for an input.
func Open(options Options, in *Input) (p *Station, err error) {
	p = &Station{}
	if p.out, err = openOutputs(options, in); err != nil {
		return nil, err
	}
	if options.OnFailure != nil {
		p.out.neverWait(options.OnFailure)
	}
	if options.Edge.URL == "" {
		return p, nil
	}
	if p.edge, err = startPublishing(options.Edge, in, p.out, options.Log); err != nil {
		return nil, cmp.Or(err, p.out.close())
	}
	return p, nil
}

// Run receives the input, whose samples it reads through source. If aside is set, each frame is written
// through it, so that a progress bar can make way.
func (p *Station) Run(ctx context.Context, source iq.Source, aside func(write func() error) error) error {
	write := p.out.write
	if aside != nil {
		write = func(f pipeline.Copy) error { return aside(func() error { return p.out.write(f) }) }
	}
	if p.edge != nil {
		source, write = p.edge.watch(source), p.edge.before(write)
	}
	var watch func(iq.Source) iq.Source
	if p.out.Page != nil {
		watch = p.out.Page.Watch
	}
	return p.out.input.receive(ctx, source, watch, write)
}

// Next has the next Run receive another input. An edge, a page and annotations belong to one alone.
func (p *Station) Next(in *Input) error {
	p.out.input = in
	return checkForwarding(p.out.Options, in)
}

// Close sends what is left, and ends the outputs. If ctx has ended, an edge has a few seconds more for that.
func (p *Station) Close(ctx context.Context) (err error) {
	if p.edge != nil {
		err = p.edge.close(ctx, p.out.Log)
	}
	return cmp.Or(err, p.out.close())
}

// Report says, after Close, what the codes and the outputs did and left undone.
func (p *Station) Report() { p.out.report(p.out.Log) }
