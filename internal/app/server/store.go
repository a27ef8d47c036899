package server

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/dechirp/dechirp/internal/textio/argument"
)

const (
	// formatVersion is that of all that the server stores and publishes.
	formatVersion = 1
	// DefaultHistoryMiB bounds all the streams together.
	DefaultHistoryMiB = 4096
	// MinHistoryMiB leaves each stream room for several of its largest messages.
	MinHistoryMiB = 64
	// MaxDeviceFrames are kept of each device.
	MaxDeviceFrames = 100_000

	devicePartitions = 8
	// attempt bounds one request to NATS. One that a dying node has swallowed is made again.
	attempt = 2 * time.Second
	// Within duplicateWindow NATS drops a message that is sent again. The workers drop later ones.
	duplicateWindow = 15 * time.Second
)

func newerError(what string, version int) error {
	return fmt.Errorf("%s has format version %d, and this dechirp reads up to %d; upgrade it", what, version, formatVersion)
}

// store is the streams.
type store struct {
	conn                   *nats.Conn
	js                     jetstream.JetStream
	copies, results, state jetstream.Stream
	uplinks                [devicePartitions]jetstream.Stream
}

// openStore leaves the streams' sizes alone if historyMiB is 0, and gives new ones the default, or as much as NATS has room for.
func openStore(ctx context.Context, conn *nats.Conn, replicas, historyMiB int) (*store, error) {
	s, err := openSized(ctx, conn, replicas, cmp.Or(historyMiB, DefaultHistoryMiB), historyMiB != 0)
	for size := DefaultHistoryMiB / 4; historyMiB == 0 && lacksRoom(err) && size >= MinHistoryMiB; size /= 4 {
		s, err = openSized(ctx, conn, replicas, size, true)
	}
	return s, err
}

func lacksRoom(err error) bool {
	return err != nil && strings.Contains(err.Error(), "insufficient storage")
}

func openSized(ctx context.Context, conn *nats.Conn, replicas, historyMiB int, resize bool) (s *store, err error) {
	s = &store{conn: conn}
	if s.js, err = jetstream.New(conn, jetstream.WithPublishAsyncTimeout(attempt), jetstream.WithPublishAsyncMaxPending(1<<16)); err != nil {
		return nil, err
	}
	if replicas == 0 && conn.ConnectedClusterName() != "" {
		replicas = 3
	}
	ctx, cancel := context.WithTimeout(ctx, 30*time.Second)
	defer cancel()
	var all sync.WaitGroup
	var first sync.Once
	open := func(into *jetstream.Stream, name, subjects string, sixteenths, perSubject int64) {
		all.Go(func() {
			if openErr := s.open(ctx, into, resize, jetstream.StreamConfig{
				Name: "DECHIRP_" + name, Subjects: []string{subjects}, Replicas: max(1, replicas), Duplicates: duplicateWindow,
				MaxBytes: int64(historyMiB) << 16 * sixteenths, MaxMsgsPerSubject: perSubject,
				Metadata: map[string]string{"dechirp_version": strconv.Itoa(formatVersion)},
			}); openErr != nil {
				first.Do(func() { err = openErr })
			}
		})
	}
	open(&s.copies, "COPIES", "dechirp.copies.*", 2, -1)
	open(&s.results, "RESULTS", "dechirp.results.*", 4, -1)
	open(&s.state, "STATE", "dechirp.state.>", 2, 1)
	for p := range s.uplinks {
		open(&s.uplinks[p], fmt.Sprint("UPLINKS_", p), uplinkSubject(p, "*"), 1, MaxDeviceFrames)
	}
	all.Wait()
	return s, err
}

func (s *store) open(ctx context.Context, into *jetstream.Stream, resize bool, config jetstream.StreamConfig) error {
	version, refusals := 0, 0
	ctx, giveUp := context.WithCancel(ctx)
	defer giveUp()
	err := persist(ctx, func(ctx context.Context) (err error) {
		defer func() {
			// Room may come as the other streams shrink.
			if lacksRoom(err) || errors.Is(err, jetstream.ErrJetStreamNotEnabled) {
				if refusals++; refusals == 10 {
					giveUp()
				}
			}
		}()
		if *into, err = s.js.Stream(ctx, config.Name); errors.Is(err, jetstream.ErrStreamNotFound) {
			*into, err = s.js.CreateStream(ctx, config)
		}
		if err != nil {
			return err
		}
		old := (*into).CachedInfo().Config
		if version, _ = strconv.Atoi(old.Metadata["dechirp_version"]); resize && version <= formatVersion && old.MaxBytes != config.MaxBytes {
			old.MaxBytes = config.MaxBytes
			_, err = s.js.UpdateStream(ctx, old)
		}
		return err
	})
	if err != nil {
		return argument.Errorf("cannot open the stream %s: %w; NATS needs JetStream, room for {Config.HistoryMiB}, and as many nodes as {Config.Replicas}", config.Name, err)
	} else if version > formatVersion {
		return newerError("the stream "+config.Name, version)
	}
	return nil
}

// persist repeats a request until it succeeds or ctx ends.
func persist(ctx context.Context, request func(context.Context) error) error {
	for before := error(nil); ; {
		once, cancel := context.WithTimeout(ctx, attempt)
		err := request(once)
		if cancel(); err == nil {
			return nil
		}
		select {
		case <-ctx.Done():
			return cmp.Or(before, err)
		case <-time.After(50 * time.Millisecond):
			before = err
		}
	}
}

// get returns a stream's first message on a subject from seq on, or for a seq of 0 the last. It is nil if there is none.
func get(ctx context.Context, stream jetstream.Stream, subject string, seq uint64) (m *jetstream.RawStreamMsg, err error) {
	err = persist(ctx, func(ctx context.Context) (err error) {
		if seq == 0 {
			m, err = stream.GetLastMsgForSubject(ctx, subject)
		} else {
			m, err = stream.GetMsg(ctx, seq, jetstream.WithGetMsgSubject(subject))
		}
		if errors.Is(err, jetstream.ErrMsgNotFound) {
			return nil
		}
		return err
	})
	return m, err
}

// putAll returns once all the messages are stored. Any may be stored twice.
func (s *store) putAll(ctx context.Context, messages []*nats.Msg) error {
	return persist(ctx, func(ctx context.Context) (err error) {
		acks := map[*nats.Msg]jetstream.PubAckFuture{}
		for _, m := range messages {
			if acks[m], err = s.js.PublishAsync(m.Subject, m.Data, jetstream.WithRetryAttempts(0)); err != nil {
				return err
			}
		}
		messages = slices.DeleteFunc(messages, func(m *nats.Msg) bool {
			select {
			case <-acks[m].Ok():
				return true
			case err = <-acks[m].Err():
			case <-ctx.Done():
				err = ctx.Err()
			}
			return false
		})
		return err
	})
}

// stored is a message of a stream.
type stored struct {
	seq  uint64
	at   time.Time
	data []byte
	// left is how many more there were.
	left uint64
}

// follow visits a subject's messages after a number, in order and each once, until visit returns false or ctx ends.
// It outlasts the failure of a node. Up to buffer messages are fetched ahead.
func follow(ctx context.Context, stream jetstream.Stream, subject string, after uint64, buffer int, visit func(stored) bool) error {
	for more := true; more; {
		var consumer jetstream.Consumer
		if err := persist(ctx, func(ctx context.Context) (err error) {
			consumer, err = stream.CreateConsumer(ctx, jetstream.ConsumerConfig{
				FilterSubject: subject, DeliverPolicy: jetstream.DeliverByStartSequencePolicy, OptStartSeq: after + 1,
				AckPolicy: jetstream.AckNonePolicy, MemoryStorage: true, Replicas: 1, InactiveThreshold: 30 * time.Second,
			})
			return err
		}); err != nil {
			return err
		}
		more = consume(ctx, consumer, buffer, func(m stored) bool {
			after = m.seq
			return visit(m)
		})
		go func() {
			ctx, cancel := context.WithTimeout(context.Background(), attempt)
			defer cancel()
			_ = stream.DeleteConsumer(ctx, consumer.CachedInfo().Name) // or it expires
		}()
		if more && ctx.Err() != nil {
			return ctx.Err()
		}
	}
	return nil
}

// consume reports true if it stopped because a message or the consumer went missing.
func consume(ctx context.Context, consumer jetstream.Consumer, buffer int, visit func(stored) bool) bool {
	messages, err := consumer.Messages(jetstream.PullMaxMessages(buffer), jetstream.PullHeartbeat(time.Second), jetstream.PullExpiry(10*time.Second))
	if err != nil {
		return true
	}
	defer messages.Stop()
	defer context.AfterFunc(ctx, messages.Stop)()
	for count := uint64(1); ; count++ {
		m, err := messages.Next()
		if err != nil {
			return true
		}
		meta, err := m.Metadata()
		if err != nil || meta.Sequence.Consumer != count {
			return true
		}
		if !visit(stored{meta.Sequence.Stream, meta.Timestamp, m.Data(), meta.NumPending}) {
			return false
		}
	}
}

// scan visits the messages after a number that a subject had when it was called.
func scan(ctx context.Context, stream jetstream.Stream, subject string, after uint64, buffer int, visit func(stored) error) error {
	last, err := get(ctx, stream, subject, 0)
	if err != nil || last == nil || last.Sequence <= after {
		return err
	}
	var visitErr error
	err = follow(ctx, stream, subject, after, buffer, func(m stored) bool {
		visitErr = visit(m)
		return visitErr == nil && m.seq < last.Sequence
	})
	return cmp.Or(visitErr, err)
}
