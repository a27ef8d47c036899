package server

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/http"
	"os"
	"sync/atomic"
	"time"

	"github.com/dechirp/dechirp/internal/app/page/api"
)

const (
	// A health check writes this much. More must fit before the store is started again, or it would fail at once.
	healthProbeBytes, restartProbeBytes = 4 << 10, 1 << 20
	restartPause                        = 500 * time.Millisecond
)

// front keeps the HTTP listener open while the server behind it is replaced. The embedded NATS takes no
// more writes after one has failed, even when the disk has room again, until it is started anew.
type front struct {
	routes  atomic.Pointer[http.Handler]
	closing context.Context
	stop    context.CancelFunc
	closed  chan struct{}
}

func newFront() *front {
	f := &front{closed: make(chan struct{})}
	f.closing, f.stop = context.WithCancel(context.Background())
	return f
}

func (f *front) ServeHTTP(w http.ResponseWriter, r *http.Request) { (*f.routes.Load()).ServeHTTP(w, r) }

func (f *front) serve(listener net.Listener, s *Server) {
	f.routes.Store(new(s.routes()))
	web := api.NewServer(f)
	if s.TLS != nil {
		listener = tls.NewListener(listener, s.TLS)
	}
	go func() { _ = web.Serve(listener) }() // it ends when it is closed

	go func() {
		defer close(f.closed)
		last := f.keepRunning(s)
		ctx, cancel := context.WithTimeout(context.Background(), attempt)
		defer cancel()
		if web.Shutdown(ctx) != nil {
			_ = web.Close() // those requests were not acknowledged
		}
		_ = listener.Close() // in case Serve has not begun
		last.end()
	}()
}

func (f *front) close() {
	f.stop()
	<-f.closed
}

// keepRunning replaces each server that fails until the front closes, and returns the last.
func (f *front) keepRunning(s *Server) *Server {
	c := s.Config
	if s.NATSAddr != nil {
		c.NATSListen = s.NATSAddr.String()
	}
	if s.SemtechAddr != nil {
		c.Semtech = s.SemtechAddr.String()
	}
	for {
		select {
		case <-f.closing.Done():
			return s
		case <-s.working.Done():
		}
		s.Log.Printf("warning: %v; nothing is stored until the disk of %q has room", context.Cause(s.working), s.DataDir)
		s.end()

		next := f.restart(c, s)
		if next == nil {
			return s
		}
		s = next
		f.routes.Store(new(s.routes()))
		s.Log.Print("The store works again.")
	}
}

// restart returns nil if the front closes first.
func (f *front) restart(c Config, failed *Server) *Server {
	for pause(f.closing, restartPause); f.closing.Err() == nil; pause(f.closing, restartPause) {
		if failed.checkDisk(restartProbeBytes) != nil {
			continue
		}
		s, err := begin(f.closing, c, f, failed.metrics)
		if err == nil {
			return s
		}
		failed.complain("the store cannot start yet: %v", err)
	}
	return nil
}

// checkDisk tries to write beside the embedded store. It passes if there is none.
func (s *Server) checkDisk(bytes int) error {
	if s.NATS != "" {
		return nil
	}
	probe, err := os.CreateTemp(s.DataDir, "probe")
	if err == nil {
		_, err = probe.Write(make([]byte, bytes))
		err = cmp.Or(err, probe.Close(), os.Remove(probe.Name()))
	}
	if pathErr, ok := errors.AsType[*os.PathError](err); ok { // anyone may ask for the health, and need not learn the path
		return fmt.Errorf("the disk takes no writes: %w", pathErr.Err)
	}
	return err
}
