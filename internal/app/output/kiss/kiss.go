// Package kiss gives APRS packets to other programs as a TNC does: AX.25 in KISS frames, over TCP.
package kiss

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"strings"
	"sync"
	"time"

	"github.com/dechirp/dechirp/internal/app/output"
	"github.com/dechirp/dechirp/internal/textio/text"
)

const (
	maxClients = 32
	// A client that falls so many frames behind misses the newer ones.
	queuedFrames = 4096
	// patience is for a client that takes nothing.
	patience = 3 * time.Second
)

var escapes = strings.NewReplacer("\xc0", "\xdb\xdc", "\xdb", "\xdb\xdd")

// Server is an output.Feed. It ignores what its clients send, since dechirp does not transmit.
type Server struct {
	listener net.Listener
	joined   chan struct{} // closed by the first client
	writers  sync.WaitGroup

	mu                  sync.Mutex
	clients             map[chan string]bool // nil once it is closed
	sent, unfit, missed int
}

// Listen starts to take clients.
func Listen(address string) (*Server, error) {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, err
	}
	s := &Server{listener: listener, joined: make(chan struct{}), clients: map[chan string]bool{}}
	go func() {
		join := sync.OnceFunc(func() { close(s.joined) })
		for {
			conn, err := listener.Accept()
			if errors.Is(err, net.ErrClosed) {
				return
			} else if err != nil { // out of file handles, for now
				time.Sleep(patience / 10)
				continue
			}
			s.add(conn)
			join()
		}
	}()
	return s, nil
}

// Addr is where it listens.
func (s *Server) Addr() net.Addr { return s.listener.Addr() }

// AwaitClient returns once one has come, or ctx has ended.
func (s *Server) AwaitClient(ctx context.Context) {
	select {
	case <-s.joined:
	case <-ctx.Done():
	}
}

func (s *Server) add(conn net.Conn) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.clients == nil || len(s.clients) >= maxClients {
		_ = conn.Close() // nothing was written
		return
	}
	frames := make(chan string, queuedFrames)
	s.clients[frames] = true

	go func() {
		_, _ = io.Copy(io.Discard, conn) // until it leaves, one way or another
		s.remove(frames)
	}()
	s.writers.Go(func() {
		defer func() { _ = conn.Close() }() // a client's failure is no matter
		for frame := range frames {
			_ = conn.SetWriteDeadline(time.Now().Add(patience)) // or the write fails too
			if _, err := io.WriteString(conn, frame); err != nil {
				return
			}
		}
	})
}

func (s *Server) remove(frames chan string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.clients[frames] {
		delete(s.clients, frames)
		close(frames)
	}
}

func (s *Server) Write(h output.Heard) error {
	if h.Record.APRS == nil {
		return nil
	}
	ax25, fits := toAX25(h.Unwrapped().Payload)
	s.mu.Lock()
	defer s.mu.Unlock()
	if !fits {
		s.unfit++
		return nil
	}

	s.sent++
	frame := "\xc0\x00" + escapes.Replace(string(ax25)) + "\xc0" // data, on port 0
	for frames := range s.clients {
		select {
		case frames <- frame:
		default:
			s.missed++
		}
	}
	return nil
}

// Close lets the clients have what is queued.
func (s *Server) Close() error {
	_ = s.listener.Close() // perhaps again
	s.mu.Lock()
	for frames := range s.clients {
		close(frames)
	}
	s.clients = nil
	s.mu.Unlock()
	s.writers.Wait()
	return nil
}

// Summary says what became of the packets.
func (s *Server) Summary() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	summary := fmt.Sprintf("Offered %s to KISS clients.", text.Count(s.sent, "APRS packet"))
	if s.unfit > 0 {
		summary += fmt.Sprintf(" Left out %d with an address that AX.25 cannot hold.", s.unfit)
	}
	if s.missed > 0 {
		summary += fmt.Sprintf("\nwarning: slow KISS clients missed %s", text.Count(s.missed, "packet"))
	}
	return summary
}
