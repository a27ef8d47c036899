package server

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"time"

	"github.com/gofrs/flock"
	natsd "github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"github.com/dechirp/dechirp/internal/textio/argument"
)

// embed starts NATS inside this process, and connects to it.
func (s *Server) embed() (*nats.Conn, error) {
	if err := os.MkdirAll(s.DataDir, 0o700); err != nil {
		return nil, argument.Errorf("%w; choose another folder with {Config.DataDir}", err)
	}
	// A server that was killed a moment ago may not have let go yet.
	patience, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	lock := flock.New(filepath.Join(s.DataDir, "lock"))
	if _, err := lock.TryLockContext(patience, 20*time.Millisecond); errors.Is(err, context.DeadlineExceeded) {
		return nil, argument.Errorf("another server is using %q; stop it, or choose another folder with {Config.DataDir}", s.DataDir)
	} else if err != nil {
		return nil, argument.Errorf("%w; choose another folder with {Config.DataDir}", err)
	}
	s.onClose(func() { _ = lock.Close() }) // it is empty
	address, err := net.ResolveTCPAddr("tcp", s.NATSListen)
	if err != nil {
		return nil, argument.Errorf("{Config.NATSListen}: %w", err)
	}
	options := &natsd.Options{
		Port: address.Port, Authorization: s.Token, NoSigs: true, JetStream: true, StoreDir: s.DataDir, DisableJetStreamBanner: true,
		JetStreamMaxStore: 1 << 50, JetStreamMaxMemory: 1 << 30, // the streams have their own limits
		SyncAlways: s.Fsync, SyncInterval: 10 * time.Second,
	}
	if address.IP != nil {
		options.Host = address.IP.String()
	}
	if address.Port == 0 {
		options.Port = natsd.RANDOM_PORT
	}
	if s.TLS != nil {
		options.TLSConfig, options.TLSTimeout = s.TLS.Clone(), 5
	}
	broker, err := natsd.NewServer(options)
	if err != nil {
		return nil, err
	}
	logger := brokerLog{s, make(chan error, 1)}
	broker.SetLogger(logger, false, false)
	broker.Start()
	s.onClose(func() {
		broker.Shutdown()
		broker.WaitForShutdown()
	})
	for broker.Addr() == nil {
		select {
		case err := <-logger.fatal:
			return nil, argument.Errorf("NATS cannot start: %w; check {Config.NATSListen} and {Config.DataDir}", err)
		case <-time.After(time.Millisecond):
		}
	}
	s.NATSAddr = broker.Addr()
	return nats.Connect("", nats.InProcessServer(broker), nats.Token(s.Token), nats.MaxReconnects(-1), nats.ReconnectWait(50*time.Millisecond),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { s.complain("NATS: %q", err) }))
}

// writeFault finds a failed write in the embedded server's log, which is the only place where it says so.
var writeFault = regexp.MustCompile(`(?i)no space left|not enough space|quota exceeded|file too large|out of (file )?resources|critical write error`)

// brokerLog passes on the embedded server's errors.
type brokerLog struct {
	*Server
	fatal chan error
}

func (brokerLog) Noticef(string, ...any) {}
func (brokerLog) Debugf(string, ...any)  {}
func (brokerLog) Tracef(string, ...any)  {}

func (b brokerLog) Warnf(format string, args ...any) { b.watchWrites(fmt.Sprintf(format, args...)) }

func (b brokerLog) Errorf(format string, args ...any) {
	line := fmt.Sprintf(format, args...)
	b.complain("NATS: %.300q", line)
	b.watchWrites(line)
}

// watchWrites passes over the lines about a client, which can hold that client's own text.
func (b brokerLog) watchWrites(line string) {
	if strings.Contains(line, " - cid:") || !writeFault.MatchString(line) {
		return
	}
	b.fail(cmp.Or(b.checkDisk(healthProbeBytes), errors.New("the disk refused a write")))
}

func (b brokerLog) Fatalf(format string, args ...any) {
	select {
	case b.fatal <- fmt.Errorf(format, args...):
	default:
	}
}
