// Package rtltcp receives from an rtl_tcp server, and connects again whenever the connection is lost.
package rtltcp

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"net"
	"time"

	"github.com/dechirp/dechirp/internal/stream/rtlwire"
	"github.com/dechirp/dechirp/internal/textio/argument"
	"github.com/dechirp/dechirp/iq"
	"github.com/dechirp/dechirp/iq/internal/feed"
	"github.com/dechirp/dechirp/iq/rtlsdr"
)

const (
	// A server that was started a moment ago gets this long to appear.
	startingTime = 1500 * time.Millisecond
	firstPause   = 100 * time.Millisecond
	longestPause = 3 * time.Second
)

var errNotRTLTCP = errors.New("it does not speak rtl_tcp")

type client struct {
	*feed.Feed
	address string
	tuning  iq.Tuning
	gain    rtlsdr.Gain
	notify  func(string)
	stop    context.CancelFunc
	stopped chan struct{}
}

// Dial connects to HOST:PORT, and tunes the radio there. The rate is not checked, for some servers have
// other radios behind them. notify, unless nil, is told when the connection is lost and when it is back;
// the time between is a gap, as long as the clock says. It is also told if the samples come at another rate.
func Dial(ctx context.Context, address string, t iq.Tuning, g rtlsdr.Gain, notify func(string)) (iq.Radio, error) {
	if !(t.RateHz >= 1 && t.RateHz <= math.MaxUint32 && t.CenterHz >= 0 && t.CenterHz <= math.MaxUint32) {
		return nil, argument.Errorf("rtl_tcp takes a {Tuning.RateHz} and a {Tuning.CenterHz} of up to 4294 MHz")
	}
	c := &client{address: rtlwire.Address(address), tuning: t, gain: g, notify: notify, stopped: make(chan struct{})}
	if notify == nil {
		c.notify = func(string) {}
	}
	conn, err := c.connect(ctx)
	for began := time.Now(); err != nil && !errors.Is(err, errNotRTLTCP) && time.Since(began) < startingTime && pause(ctx, firstPause); {
		conn, err = c.connect(ctx)
	}
	if err != nil {
		return nil, fmt.Errorf("cannot use %s: %w; check the address, and that rtl_tcp runs there and has no other client", c.address, err)
	}
	c.Feed = feed.New(t.RateHz, iq.CU8)
	ctx, c.stop = context.WithCancel(context.WithoutCancel(ctx))
	go c.run(ctx, conn)
	return c, nil
}

func commands(t iq.Tuning, g rtlsdr.Gain, greeting []byte) []rtlwire.Command {
	command := func(code uint8, value float64) rtlwire.Command {
		return rtlwire.Command{Code: code, Value: uint32(int64(math.Round(value)))}
	}
	all := []rtlwire.Command{command(rtlwire.SetRate, t.RateHz), command(rtlwire.SetCenter, t.CenterHz), command(rtlwire.SetAGC, 0)}
	if t.PPM != 0 { // else the server's own stands
		all = append(all, command(rtlwire.SetPPM, t.PPM))
	}
	if t.BiasTee {
		all = append(all, command(rtlwire.SetBiasTee, 1))
	}
	if g.Auto {
		return append(all, command(rtlwire.SetGainMode, 0))
	}
	return append(all, command(rtlwire.SetGainMode, 1), command(rtlwire.SetGain, nearestGain(greeting, 10*g.DB)))
}

// pause reports whether the whole time passed.
func pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}

func (c *client) connect(ctx context.Context) (net.Conn, error) {
	conn, err := (&net.Dialer{Timeout: feed.SilenceLimit}).DialContext(ctx, "tcp", c.address)
	if err != nil {
		return nil, err
	}
	greeting := make([]byte, rtlwire.GreetingBytes)
	_ = conn.SetDeadline(time.Now().Add(feed.SilenceLimit)) // fails only if the read does
	if _, err = io.ReadFull(conn, greeting); err != nil {
		err = fmt.Errorf("it sent no greeting (%w)", err)
	} else if !bytes.HasPrefix(greeting, []byte(rtlwire.Magic)) {
		err = errNotRTLTCP
	} else {
		err = binary.Write(conn, binary.BigEndian, commands(c.tuning, c.gain, greeting))
	}
	if err != nil {
		_ = conn.Close()
		return nil, err
	}
	return conn, nil
}

func (c *client) run(ctx context.Context, conn net.Conn) {
	defer close(c.stopped)
	for last, wait := time.Now(), firstPause; ; {
		err := c.pump(ctx, conn, &last)
		if ctx.Err() != nil {
			return
		}
		c.Lose(1) // ends the frames in flight now, and not when the server is back
		c.notify(fmt.Sprintf("lost the connection to %s (%v); trying again", c.address, err))
		if time.Since(last) < longestPause+feed.SilenceLimit {
			wait = firstPause
		}
		for ; err != nil; wait = min(2*wait, longestPause) {
			if !pause(ctx, wait) {
				return
			}
			conn, err = c.connect(ctx)
		}
		c.notify("connected again to " + c.address)
	}
}

// pump passes samples on until the connection fails. last is when the latest arrived, on any connection.
func (c *client) pump(ctx context.Context, conn net.Conn, last *time.Time) error {
	defer c.hangUp(conn)
	defer context.AfterFunc(ctx, func() { _ = conn.SetReadDeadline(time.Now()) })() // which ends the read
	watch := rateWatch{askedHz: c.tuning.RateHz}
	buffer, odd, resumed := make([]byte, 1<<17), 0, c.Arrived() > 0
	for {
		_ = conn.SetReadDeadline(time.Now().Add(feed.SilenceLimit)) // fails only if the read does
		if ctx.Err() != nil {
			return ctx.Err()
		}
		n, err := conn.Read(buffer[odd:])
		if hz, isWrong := watch.add(time.Now(), n); isWrong {
			c.notify(wrongRate(hz, c.tuning.RateHz))
		}
		if n += odd; n > odd {
			if resumed {
				c.Lose(max(0, int64(time.Since(*last).Seconds()*c.tuning.RateHz)-int64(n/2)))
			}
			*last, resumed = time.Now(), false
			c.Push(buffer[:n])
			odd, buffer[0] = n%2, buffer[n-1]
		}
		if errors.Is(err, io.EOF) {
			return errors.New("the server closed it")
		} else if err != nil {
			return err
		}
	}
}

// hangUp leaves no voltage on the antenna. The server keeps its settings when a client goes.
func (c *client) hangUp(conn net.Conn) {
	const lingering = 200 * time.Millisecond
	if c.tuning.BiasTee {
		_ = conn.SetDeadline(time.Now().Add(lingering)) // a connection that is gone takes no command
		_ = binary.Write(conn, binary.BigEndian, rtlwire.Command{Code: rtlwire.SetBiasTee})
		_, _ = io.Copy(io.Discard, conn) // closing on unread samples resets the connection, which can lose the command
	}
	_ = conn.Close()
}

func (c *client) Close() error {
	c.stop()
	<-c.stopped
	c.End(io.EOF)
	return nil
}
