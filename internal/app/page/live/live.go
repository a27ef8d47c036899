// Package live serves the page and its API for one run of listen or decode, from memory.
package live

import (
	"context"
	"crypto/rand"
	"fmt"
	"math"
	"net"
	"net/http"
	"sync"
	"time"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/app/output"
	"github.com/dechirp/dechirp/internal/app/page"
	"github.com/dechirp/dechirp/internal/app/page/api"
	"github.com/dechirp/dechirp/internal/app/page/roster"
	"github.com/dechirp/dechirp/internal/recent"
	"github.com/dechirp/dechirp/internal/textio/argument"
	"github.com/dechirp/dechirp/iq"
	"github.com/dechirp/dechirp/pipeline"
)

// The kinds of source.
const (
	Radio     = "radio"
	Pipe      = "pipe"
	Recording = "recording"
)

// Config says where the page is served, and of what.
type Config struct {
	Address, Token string
	AllowedHosts   []string
	Tiles          string

	Kind, Name string
	Info       iq.Info
	Channels   []chirp.Channel
	// Reread gives a recording's samples again. A recording passes too fast to watch, so its waterfall is drawn
	// from these, whole, when it is first asked for.
	Reread func(use func(iq.Source) error) error
}

// Page is an output.Sink. It goes on serving after Close, until Stop.
type Page struct {
	Config
	Addr net.Addr
	web  *http.Server
	run  string
	// serving ends the event streams, and ended is closed with the input.
	serving context.Context
	stop    context.CancelFunc
	ended   chan struct{}
	clients chan struct{}

	frames    eventLog
	waterfall waterfall

	mu       sync.Mutex
	began    time.Time
	roster   roster.Roster
	devices  recent.List[device]
	receiver api.Receiver
	advice   []string
}

// Serve starts to take requests.
func Serve(c Config) (*Page, error) {
	listener, err := net.Listen("tcp", c.Address)
	if err != nil {
		return nil, argument.Errorf("%w; give {live.Config.Address} another port", err)
	}
	p := &Page{Config: c, Addr: listener.Addr(), run: rand.Text()[:8], ended: make(chan struct{}), clients: make(chan struct{}, maxClients), began: time.Now()}
	p.frames.maxEvents, p.frames.maxBytes = maxFrames, maxFrameBytes
	p.waterfall.rows.maxEvents, p.waterfall.rows.maxBytes = maxRows, math.MaxInt
	p.serving, p.stop = context.WithCancel(context.Background())
	p.web = api.NewServer(api.Guard{Token: c.Token, AllowedHosts: c.AllowedHosts, Page: page.Handler(c.Tiles)}.Before(p.routes()))
	go func() { _ = p.web.Serve(listener) }() // it ends when it is closed
	return p, nil
}

// Stop ends the serving.
func (p *Page) Stop() {
	const lastEvents = 200 * time.Millisecond
	p.stop()
	ctx, cancel := context.WithTimeout(context.Background(), lastEvents)
	defer cancel()
	if p.web.Shutdown(ctx) != nil {
		_ = p.web.Close() // on clients that take nothing
	}
}

// Close marks the end of the input.
func (p *Page) Close() error {
	close(p.ended)
	return nil
}

// Advise shows why nothing decodes, until the next good frame.
func (p *Page) Advise(lines []string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.advice = lines
}

func (p *Page) Write(h output.Heard) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	if h.DataOnly {
		p.addUnit(h.Record.Data, false, time.Now().UTC())
		return nil
	}

	f := api.Frame{Version: api.Version, ID: fmt.Sprintf("%s-%d", p.run, p.frames.count()+1), Time: p.timeOf(h), Source: p.Kind, Record: h.Record}
	if f.Combination == nil {
		f.Combination = &pipeline.Combination{}
	}
	if len(f.Receivers) == 0 {
		f.Combination = &pipeline.Combination{Combined: f.Combined, Repeats: f.Repeats, Receivers: []pipeline.Receiver{{Name: p.Name, TimeS: f.TimeS, SNRdB: f.SNRdB, CRC: f.CRC}}}
	}
	p.roster.Add(&f)
	p.count(&f)

	f.ErrorMap = nil
	plain := api.Marshal(f)
	f.ErrorMap = pipeline.NewErrorMap(h.ErrorMap)
	p.frames.add(event{name: "frame", data: plain, withMaps: api.Marshal(f)})
	p.addUnit(f.Data, true, f.Time)
	return nil
}

// timeOf dates a recording as if it began when it was opened, which keeps its frames as far apart as they were.
func (p *Page) timeOf(h output.Heard) time.Time {
	switch p.Kind {
	case Radio:
		return h.Time.UTC()
	case Pipe:
		return time.Now().Add(-time.Duration(h.DurationS * float64(time.Second))).UTC()
	}
	return p.began.Add(time.Duration(h.TimeS * float64(time.Second))).UTC()
}

func (p *Page) count(f *api.Frame) {
	r := &p.receiver
	r.Version, r.Name, r.Kind, r.LastSeen = api.Version, p.Name, p.Kind, f.Time
	r.Copies++
	r.MeanSNRdB += (f.SNRdB - r.MeanSNRdB) / float64(r.Copies)
	if f.CRC == chirp.CRCOK {
		r.Good, p.advice = r.Good+1, nil
	}
}
