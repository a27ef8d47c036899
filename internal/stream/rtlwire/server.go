package rtlwire

import (
	"bufio"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"sync"
	"time"

	"github.com/dechirp/dechirp/internal/stream/retune"
	"github.com/dechirp/dechirp/internal/textio/units"
	"github.com/dechirp/dechirp/iq"
)

// Server plays samples to one client at a time, as an R820T would: at the rate and centre that the client asks for.
type Server struct {
	// Source stands still while there is no client. A centre of 0 in Band means "wherever the client first tunes".
	Source iq.Source
	Band   retune.Band
	// Pace wraps the source anew for each client.
	Pace   func(iq.Source) iq.Source
	Notify func(string)
}

const (
	// tuningTime lets a client give its first commands before the first sample.
	tuningTime = 200 * time.Millisecond
	maxRateHz  = 64e6
)

// Serve returns when the source has ended, or ctx has.
func (s *Server) Serve(ctx context.Context, listener net.Listener) error {
	defer func() { _ = listener.Close() }()
	defer context.AfterFunc(ctx, func() { _ = listener.Close() })()
	for {
		conn, err := listener.Accept()
		if ctx.Err() != nil {
			return nil
		} else if err != nil {
			return err
		}
		s.Notify(fmt.Sprintf("Playing to %s.", conn.RemoteAddr()))
		if ended, err := s.play(ctx, conn); ended {
			return err
		}
		s.Notify("The client has left.")
	}
}

// asked is the band that a client wants.
type asked struct {
	sync.Mutex
	retune.Band
}

func (a *asked) follow(conn net.Conn) {
	var c Command
	for in := bufio.NewReader(conn); binary.Read(in, binary.BigEndian, &c) == nil; {
		a.Lock()
		switch hz := float64(c.Value); {
		case c.Code == SetCenter:
			a.CenterHz = hz
		case c.Code == SetRate && hz >= 1e3 && hz <= maxRateHz:
			a.RateHz = hz
		}
		a.Unlock()
	}
}

func (a *asked) band() retune.Band {
	a.Lock()
	defer a.Unlock()
	return a.Band
}

func (s *Server) play(ctx context.Context, conn net.Conn) (ended bool, err error) {
	const tunerR820T, gains = 5, 29
	defer func() { _ = conn.Close() }() // a client's failure is no matter
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	if _, err := conn.Write(append([]byte(Magic), 0, 0, 0, tunerR820T, 0, 0, 0, gains)); err != nil {
		return false, nil
	}
	want := &asked{Band: s.Band}
	go want.follow(conn)
	time.Sleep(tuningTime)
	if s.Band.CenterHz == 0 {
		s.Band.CenterHz = want.band().CenterHz
	}

	out, _ := iq.NewWriter(conn, iq.CU8) // a known format
	paced, block := s.Pace(s.Source), make([]complex64, 1<<15)
	for tuned, source := s.Band, paced; ; {
		if band := want.band(); band != tuned {
			s.Notify(fmt.Sprintf("Retuning to %s around %s, as the client asks.", units.FormatHz(band.RateHz), units.FormatHz(band.CenterHz)))
			if tuned, source = band, paced; band != s.Band {
				source = retune.New(paced, s.Band, band, 0)
			}
		}
		n, err := source.Read(block)
		switch {
		case out.Write(block[:n]) != nil:
			return ctx.Err() != nil, nil
		case errors.Is(err, io.EOF):
			return true, nil
		case err != nil:
			return true, err
		}
	}
}
