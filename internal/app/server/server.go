// Package server is dechirp serve: it recovers frames and data from many receivers and devices, on NATS JetStream.
//
//	edges, gateways ─ COPIES ─ air workers ──────────────── RESULTS ─ events, frames
//	                               │                           │
//	webhooks ─────────────────  UPLINKS ─ device workers ──────┘
//	                               └─ units
//
// A server keeps nothing that it cannot rebuild from the streams. docs/server.md has the formats.
package server

import (
	"cmp"
	"context"
	"crypto/tls"
	"log"
	"net"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/dechirp/dechirp/internal/app/edge"
	"github.com/dechirp/dechirp/internal/app/output"
	"github.com/dechirp/dechirp/internal/app/output/semtech"
	"github.com/dechirp/dechirp/internal/textio/argument"
	"github.com/dechirp/dechirp/internal/textio/text"
	"github.com/dechirp/dechirp/message"
	"github.com/dechirp/dechirp/pipeline"
	"github.com/dechirp/dechirp/recovery/combine"
)

// Config is what the flags say.
type Config struct {
	// NATS has the URLs of an existing cluster. Without it one is embedded, on NATSListen and in DataDir.
	NATS, NATSListen, DataDir string
	// Semtech is empty unless stock gateways are to be heard.
	HTTP, Semtech string
	Token         string
	// AllowedHosts are the names that it answers to with no token, besides localhost.
	AllowedHosts []string
	// TLS serves HTTP and the embedded NATS. CAFile is trusted for an existing cluster.
	TLS    *tls.Config
	CAFile string
	// Replicas of 0 means three on a cluster, else one.
	Replicas, HistoryMiB, MaxDevices int
	// Fsync has the embedded NATS reach the disk before each acknowledgement.
	Fsync bool
	// With no Codecs, each decrypted payload is a unit.
	Codecs pipeline.Codes
	Keys   message.Keys
	// Forward, if set, is given each good frame that came from the air. It must not wait.
	Forward func(output.Heard)
	// Feeds are given every frame that came from the air.
	Feeds []output.Feed
	Page  http.Handler
	// Tiles is the URL of the map that the page draws, if any.
	Tiles string
	Log   *log.Logger
}

// Server is a running server, up to a failure of its disk. Then its front starts another in its place.
type Server struct {
	Config
	// The addresses that were bound, or nil.
	HTTPAddr, NATSAddr, SemtechAddr net.Addr

	store   *store
	metrics *metrics
	marks   marks
	roster  lazyRoster
	readers chan struct{} // a place for each request that reads history
	clients chan struct{} // and for each client of the events
	front   *front
	// working ends, with the cause, when the embedded store fails.
	working   context.Context
	fail      context.CancelCauseFunc
	closersMu sync.Mutex
	closers   []func()

	complaintMu   sync.Mutex
	lastComplaint time.Time
}

// Start returns once the server is taking requests. ctx bounds the wait for NATS.
func Start(ctx context.Context, c Config) (*Server, error) {
	listener, err := net.Listen("tcp", c.HTTP)
	if err != nil {
		return nil, argument.Errorf("%w; choose another address with {Config.HTTP}", err)
	}
	f := newFront()
	s, err := begin(ctx, c, f, newMetrics())
	if err != nil {
		_ = listener.Close() // no client has been accepted
		return nil, err
	}
	s.HTTPAddr = listener.Addr()
	f.serve(listener, s)
	return s, nil
}

// begin starts all but the HTTP listener.
func begin(ctx context.Context, c Config, f *front, m *metrics) (_ *Server, err error) {
	s := &Server{Config: c, front: f, metrics: m, readers: make(chan struct{}, maxReaders), clients: make(chan struct{}, maxClients)}
	s.MaxDevices = cmp.Or(c.MaxDevices, DefaultMaxDevices)
	if s.Codecs.IsZero() {
		s.Codecs, _ = pipeline.ParseCodes("none") // it is one
	}
	s.working, s.fail = context.WithCancelCause(context.Background())
	defer func() {
		if err != nil {
			s.end()
		}
	}()
	conn, err := s.connect()
	if err != nil {
		return nil, err
	}
	s.onClose(conn.Close)
	tellVersion := func(m *nats.Msg) { _ = m.Respond([]byte{edge.NewestVersion}) } // or the edge asks again
	if _, err := conn.Subscribe(edge.VersionSubject, tellVersion); err != nil {
		return nil, err
	}
	if s.store, err = openStore(ctx, conn, c.Replicas, c.HistoryMiB); err != nil {
		return nil, err
	}
	if _, err := conn.Subscribe(edge.MarkSubject, s.marks.take); err != nil {
		return nil, err
	}
	var workers sync.WaitGroup
	work, stop := context.WithCancel(context.Background())
	workers.Go(func() { s.shareWork(work) })
	s.onClose(func() {
		stop()
		workers.Wait()
	})
	if c.Semtech != "" {
		if err := s.hearGateways(); err != nil {
			return nil, err
		}
	}
	return s, nil
}

func (s *Server) onClose(f func()) {
	s.closersMu.Lock()
	defer s.closersMu.Unlock()
	s.closers = append(s.closers, f)
}

// Close stops the server in order.
func (s *Server) Close() { s.front.close() }

// end stops all that begin started.
func (s *Server) end() {
	s.closersMu.Lock()
	closers := s.closers
	s.closers = nil
	s.closersMu.Unlock()
	for _, f := range slices.Backward(closers) {
		f()
	}
}

func (s *Server) connect() (*nats.Conn, error) {
	if s.NATS == "" {
		return s.embed()
	}
	conn, err := edge.Connect(s.NATS, s.Token, s.CAFile)
	if err != nil {
		return nil, argument.Errorf("cannot reach NATS at %s: %w; check {Config.NATS} and DECHIRP_TOKEN", edge.Redact(s.NATS), err)
	}
	return conn, nil
}

// Relay returns a function that publishes copies as their receivers would, until the server closes.
func (s *Server) Relay(kind edge.Kind) (func(combine.Copy) error, error) {
	p, err := edge.NewPublisher(s.store.conn, edge.Options{Kind: kind})
	if err != nil {
		return nil, err
	}
	s.onClose(func() {
		ctx, cancel := context.WithTimeout(context.Background(), time.Second)
		defer cancel()
		if p.Close(ctx) != nil {
			s.Log.Printf("%s could not be stored", text.Count(p.Counts().Waiting, "frame"))
		}
	})
	return p.Send, nil
}

func (s *Server) hearGateways() error {
	send, err := s.Relay(edge.Gateway)
	if err != nil {
		return err
	}
	conn, err := net.ListenPacket("udp", s.Semtech)
	if err != nil {
		return argument.Errorf("%w; choose another address with {Config.Semtech}", err)
	}
	_ = conn.(*net.UDPConn).SetReadBuffer(4 << 20) // the system may give less
	s.SemtechAddr = conn.LocalAddr()
	s.onClose(func() { _ = conn.Close() })
	refused := func(err error) { s.refuse("gateway", err) }
	go semtech.Receive(conn, func(c combine.Copy) {
		if err := send(c); err != nil {
			refused(err)
		}
	}, refused)
	return nil
}

// refuse counts malformed input.
func (s *Server) refuse(from string, err error) {
	s.metrics.refused.WithLabelValues(from).Inc()
	s.complain("ignored input from %s: %q", from, err)
}

// complain logs a line a second at most, so that a flood of bad input cannot fill the log.
func (s *Server) complain(format string, args ...any) {
	s.complaintMu.Lock()
	defer s.complaintMu.Unlock()
	if time.Since(s.lastComplaint) > time.Second {
		s.lastComplaint = time.Now()
		s.Log.Printf(format, args...)
	}
}
