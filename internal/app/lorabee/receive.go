package lorabee

import (
	"cmp"
	"io"

	"github.com/dechirp/dechirp/ctc"
	"github.com/dechirp/dechirp/internal/app/readings"
	"github.com/dechirp/dechirp/iq"
	"github.com/dechirp/dechirp/rss"
)

// Reception prints the messages of a file, a pipe or a radio as they end.
type Reception struct {
	// ChannelHz is the one to tune a radio to.
	ChannelHz float64

	in      *readings.Input
	book    *ctc.Codebook
	printer *Printer
	stream  stream
}

// NewReception prepares for Read or for Samples, after which comes End.
func NewReception(in *readings.Input, book *ctc.Codebook, rule ctc.Rule, printer *Printer) (*Reception, error) {
	channelHz, given, err := in.Channel.Hz()
	if err != nil {
		return nil, err
	}
	if !given {
		channelHz = book.ChannelHz
	}

	receiver, err := book.NewReceiver(rule)
	if err != nil {
		return nil, err
	}
	return &Reception{ChannelHz: channelHz, in: in, book: book, printer: printer, stream: stream{receiver: receiver, print: printer.print}}, nil
}

// Read reads a trace or a recording, which is standard input for "-".
func (r *Reception) Read(path string) error {
	stopWatching := r.stream.watchForPauses(path)
	defer stopWatching()
	return r.in.Read(path, func(table io.Reader, name string) error {
		cutLine, err := rss.ScanCSV(table, r.in.TableRateHz(), r.stream.add)
		stopWatching()
		return cmp.Or(r.stream.err, r.in.TableEnded(name, cutLine, err))
	}, r.Samples)
}

// Samples reads a source to its end.
func (r *Reception) Samples(source iq.Source, rateHz, centerHz float64) error {
	meter, err := r.in.UsualMeter(source, rateHz, centerHz, r.book.ChannelHz)
	if err != nil {
		return err
	}
	return r.stream.addAll(meter, r.in.Model.RateHz)
}

// End prints the last message, and the summary. It is an error if messages came and none was whole.
func (r *Reception) End() error {
	if r.stream.err != nil {
		return r.stream.err
	}
	if err := r.stream.show(r.stream.receiver.End()); err != nil {
		return err
	}
	return r.printer.summarise(r.stream.heardS)
}
