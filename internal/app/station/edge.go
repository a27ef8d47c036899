package station

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/app/edge"
	"github.com/dechirp/dechirp/internal/textio/argument"
	"github.com/dechirp/dechirp/internal/textio/outfile"
	"github.com/dechirp/dechirp/internal/textio/text"
	"github.com/dechirp/dechirp/iq"
	"github.com/dechirp/dechirp/pipeline"
	"github.com/dechirp/dechirp/recovery/combine"
)

// EdgeOptions make a run an edge, which sends its frames to a server. With no URL it is none.
type EdgeOptions struct {
	URL, Name, Token, CAPath string
	// Ask has the server send back what it recovers of frames that were damaged here.
	Ask bool
}

// publishing is an edge at work.
type publishing struct {
	EdgeOptions
	conn      *nats.Conn
	publisher *edge.Publisher
	clock     *edge.Clock
	out       *outputs
	outMu     sync.Mutex
	closed    bool
}

// startPublishing connects. An edge starts whether or not the server is there.
func startPublishing(options EdgeOptions, in *Input, out *outputs, log io.Writer) (p *publishing, err error) {
	p = &publishing{EdgeOptions: options, out: out, clock: in.edgeClock()}
	where := edge.Redact(p.URL)
	lost := func(_ *nats.Conn, err error) {
		if err != nil {
			fmt.Fprintf(log, "warning: no connection to %s: %v; up to %d frames will wait for it\n", where, err, edge.MaxBacklog)
		}
	}

	p.conn, err = edge.Connect(p.URL, p.Token, p.CAPath, nats.DisconnectErrHandler(lost))
	if _, unreachable := errors.AsType[interface {
		error
		Timeout() bool
	}](err); unreachable || errors.Is(err, nats.ErrNoServers) {
		lost(nil, err)
		p.conn, err = edge.Connect(p.URL, p.Token, p.CAPath, nats.DisconnectErrHandler(lost), nats.RetryOnFailedConnect(true))
	}
	if err != nil {
		return nil, argument.Errorf("cannot publish to %s: %w; check {EdgeOptions.Token} and {EdgeOptions.CAPath}", where, err)
	}

	publisherOptions := edge.Options{Kind: in.kind, Progress: p.clock.Progress, Codes: out.Codec}
	if p.Ask {
		publisherOptions.Answer = p.answer
	}
	p.publisher, err = edge.NewPublisher(p.conn, publisherOptions)
	return p, err
}

// watch notes how far a source has been read.
func (p *publishing) watch(source iq.Source) iq.Source {
	p.clock.Source = source
	return p.clock
}

// before publishes each frame, and passes on those with a header.
func (p *publishing) before(write func(pipeline.Copy) error) func(pipeline.Copy) error {
	return func(f pipeline.Copy) error {
		c := combine.Copy{Receiver: p.Name, Frame: f.Frame}
		c.TimeS += p.clock.Heard(f.Frame)
		if err := p.publisher.Send(c); err != nil || f.CRC == chirp.CRCUnread {
			return outfile.WriteError(edge.Redact(p.URL), err)
		}
		p.outMu.Lock()
		defer p.outMu.Unlock()
		return write(f)
	}
}

// answer prints a frame that the server recovered.
func (p *publishing) answer(c combine.Copy) {
	c.TimeS -= p.clock.Origin()
	p.outMu.Lock()
	defer p.outMu.Unlock()
	if !p.closed { // an output that fails here fails on the next frame too
		_ = p.out.writeAnswer(c.Frame)
	}
}

// close sends the backlog, and says what became of the frames. Call it before the outputs close.
func (p *publishing) close(ctx context.Context, log io.Writer) error {
	// After Ctrl-C the backlog has a few seconds more.
	grace, cancel := context.WithCancel(context.WithoutCancel(ctx))
	defer cancel()
	defer context.AfterFunc(ctx, func() { time.AfterFunc(3*time.Second, cancel) })()
	err := p.publisher.Close(grace)
	p.conn.Close()
	p.outMu.Lock()
	defer p.outMu.Unlock()
	p.closed = true
	counts, where := p.publisher.Counts(), edge.Redact(p.URL)
	fmt.Fprintf(log, "Published %s to %s as %q, in %d bytes.\n", text.Count(counts.Stored, "frame"), where, p.Name, counts.StoredBytes)
	if counts.Brief > 0 {
		fmt.Fprintf(log, "%d of them needed no error map.\n", counts.Brief)
	}
	if counts.Dropped > 0 {
		fmt.Fprintf(log, "warning: dropped the oldest %s while the server was away\n", text.Count(counts.Dropped, "frame"))
	}
	if err != nil {
		return fmt.Errorf("could not publish %s to %s: %w", text.Count(counts.Waiting, "frame"), where, err)
	}
	return nil
}
