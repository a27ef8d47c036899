package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"net/url"
	"os"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/spf13/cobra"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/cloud/edge"
	"github.com/dechirp/dechirp/internal/record"
	"github.com/dechirp/dechirp/internal/textio/outfile"
	"github.com/dechirp/dechirp/internal/textio/text"
	"github.com/dechirp/dechirp/iq"
	"github.com/dechirp/dechirp/recovery/combine"
)

// publishFlags make a command an edge.
type publishFlags struct {
	url, name, caPath string
	ask               bool
}

const publishMaxNameBytes = 64

func (f *publishFlags) register(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.url, "publish", "", "send frames and their error maps to dechirp serve at this `URL`: nats://HOST:PORT")
	flags.StringVar(&f.name, "name", "", "this receiver's `NAME`, for --publish (default: the host and the input)")
	flags.BoolVar(&f.ask, "ask", false, "also print what the server recovers of frames that were damaged here")
	flags.StringVar(&f.caPath, "tls-ca", "", "PEM `FILE` with the authority to trust for --publish")
}

// prepare checks the flags, and has the search keep what only a server can use.
func (f *publishFlags) prepare(input string, search *chirp.Search) error {
	if f.url == "" {
		if f.ask {
			return usagef("--ask needs --publish")
		}
		return nil
	}
	for one := range strings.SplitSeq(f.url, ",") {
		if one = strings.TrimSpace(one); !strings.Contains(one, "://") {
			one = "nats://" + one
		}
		if u, err := url.Parse(one); err != nil || u.Host == "" || u.Scheme != "nats" && u.Scheme != "tls" {
			return usagef("--publish takes nats://HOST:PORT or tls://HOST:PORT, not %q", edge.Redact(f.url))
		}
	}
	if len(f.name) > publishMaxNameBytes {
		return usagef("--name takes up to %d bytes", publishMaxNameBytes)
	}
	if f.name == "" {
		host, _ := os.Hostname() // the input alone will do
		if host = host[:min(len(host), 20)] + ":"; input == "-" {
			input = fmt.Sprint("stdin-", os.Getpid())
		}
		f.name = strings.ToValidUTF8(host+input[max(0, len(host)+len(input)-publishMaxNameBytes):], "")
	}
	search.KeepUnread = true
	return nil
}

// publishing is an edge at work. Without --publish it is nil, and passes everything through.
type publishing struct {
	*publishFlags
	conn      *nats.Conn
	publisher *edge.Publisher
	clock     *publishClock
	out       *outputs
	outMu     sync.Mutex
	closed    bool
}

// open connects. A radio gives its timeline; a live edge starts whether or not the server is there.
func (f *publishFlags) open(stderr io.Writer, out *outputs, kind edge.Kind, rateHz float64, radio *timeline) (p *publishing, err error) {
	if f.url == "" {
		return nil, nil
	}
	p = &publishing{publishFlags: f, out: out, clock: &publishClock{kind: kind, rateHz: rateHz, radio: radio, lagS: publishFirstLagS}}
	where := edge.Redact(f.url)
	lost := func(_ *nats.Conn, err error) {
		if err != nil {
			fmt.Fprintf(stderr, "warning: no connection to %s: %v; up to %d frames will wait for it\n", where, err, edge.MaxBacklog)
		}
	}
	p.conn, err = edge.Connect(f.url, serveToken(), f.caPath, nats.DisconnectErrHandler(lost))
	if _, unreachable := errors.AsType[interface {
		error
		Timeout() bool
	}](err); unreachable || errors.Is(err, nats.ErrNoServers) {
		lost(nil, err)
		p.conn, err = edge.Connect(f.url, serveToken(), f.caPath, nats.DisconnectErrHandler(lost), nats.RetryOnFailedConnect(true))
	}
	if err != nil {
		return nil, fmt.Errorf("cannot publish to %s: %w; check DECHIRP_TOKEN and --tls-ca", where, err)
	}
	options := edge.Options{Kind: kind, Progress: p.clock.progress}
	if f.ask {
		options.Answer = p.answer
	}
	p.publisher, err = edge.NewPublisher(p.conn, options)
	return p, err
}

// watch notes how far a source has been read.
func (p *publishing) watch(source iq.Source) iq.Source {
	if p == nil {
		return source
	}
	p.clock.Source = source
	return p.clock
}

// before publishes each frame, and passes on those with a header.
func (p *publishing) before(write func(chirp.Frame) error) func(chirp.Frame) error {
	if p == nil {
		return write
	}
	return func(f chirp.Frame) error {
		c := combine.Copy{Receiver: p.name, Frame: f}
		c.TimeS += p.clock.heard(f)
		if err := p.publisher.Send(c); err != nil || f.CRC == chirp.CRCUnread {
			return outfile.WriteError(edge.Redact(p.url), err)
		}
		p.outMu.Lock()
		defer p.outMu.Unlock()
		return write(f)
	}
}

// answer prints a frame that the server recovered.
func (p *publishing) answer(c combine.Copy) {
	c.TimeS -= p.clock.origin()
	p.outMu.Lock()
	defer p.outMu.Unlock()
	if !p.closed { // an output that fails here fails on the next frame too
		_ = p.out.writeCombined(c.Frame, &record.Combination{Combined: true, Receivers: []record.Receiver{}})
	}
}

// close sends the backlog, and says what became of the frames. Call it before the outputs close.
func (p *publishing) close(ctx context.Context, stderr io.Writer) error {
	if p == nil {
		return nil
	}
	// After Ctrl-C the backlog has a few seconds more.
	grace, cancel := context.WithCancel(context.WithoutCancel(ctx))
	defer cancel()
	defer context.AfterFunc(ctx, func() { time.AfterFunc(3*time.Second, cancel) })()
	err := p.publisher.Close(grace)
	p.conn.Close()
	p.outMu.Lock()
	defer p.outMu.Unlock()
	p.closed = true
	counts, where := p.publisher.Counts(), edge.Redact(p.url)
	fmt.Fprintf(stderr, "Published %s to %s as %q, in %d bytes.\n", text.Count(counts.Stored, "frame"), where, p.name, counts.StoredBytes)
	if counts.Dropped > 0 {
		fmt.Fprintf(stderr, "warning: dropped the oldest %s while the server was away\n", text.Count(counts.Dropped, "frame"))
	}
	if err != nil {
		return fmt.Errorf("could not publish %s to %s: %w", text.Count(counts.Waiting, "frame"), where, err)
	}
	return nil
}

const publishFirstLagS = 0.15

// publishClock gives an edge's frames their times, and judges how far the receiver has got.
type publishClock struct {
	iq.Source
	kind   edge.Kind
	rateHz float64
	radio  *timeline

	mu              sync.Mutex
	began           time.Time
	originS         float64 // of a pipe
	readS, lastEndS float64
	// lagS is how far the reading has lately been ahead of the frames.
	lagS float64
}

func (c *publishClock) Read(dst []complex64) (int, error) {
	const worstCrystal, forgetS = 200e-6, 5
	n, err := c.Source.Read(dst)
	gap, _ := errors.AsType[iq.Gap](err)
	c.mu.Lock()
	defer c.mu.Unlock()
	stepS := float64(int64(n)+gap.Lost) / c.rateHz
	c.readS, c.lagS = c.readS+stepS, c.lagS*math.Exp(-stepS/forgetS)
	// A pipe may be a radio or a file. So its origin is when it began, and then only follows a crystal's drift.
	if originS := float64(time.Now().UnixMicro())/1e6 - c.readS; c.began.IsZero() {
		c.began, c.originS = time.Now(), originS
	} else {
		c.originS += max(-worstCrystal*stepS, min(worstCrystal*stepS, originS-c.originS))
	}
	return n, err
}

// origin returns what to add to a frame's time.
func (c *publishClock) origin() float64 {
	if c.radio != nil {
		_, at := c.radio.place(0)
		return float64(at.UnixMicro()) / 1e6
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.kind == edge.Recording {
		return 0
	}
	return c.originS
}

// heard notes a frame, and returns the origin.
func (c *publishClock) heard(f chirp.Frame) float64 {
	c.mu.Lock()
	c.lastEndS = max(c.lastEndS, f.TimeS+f.DurationS)
	c.lagS = max(c.lagS, c.readS-f.TimeS-f.DurationS)
	c.mu.Unlock()
	return c.origin()
}

func (c *publishClock) progress() float64 {
	// A frame may be held for one that overlaps it, and a recording is read far ahead.
	const liveMarginS, heldS, readAheadS = 0.03, 3, 20
	originS := c.origin()
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.kind == edge.Recording {
		return max(c.readS-readAheadS, c.lastEndS-heldS)
	}
	return originS + c.readS - c.lagS - liveMarginS
}
