package server

import (
	"context"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"maps"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/app/edge"
	"github.com/dechirp/dechirp/internal/app/matcher"
	"github.com/dechirp/dechirp/internal/app/output"
	"github.com/dechirp/dechirp/internal/app/page/api"
	"github.com/dechirp/dechirp/internal/codec"
)

// recalledBatches, of all partitions together, are read when a worker starts, so that it knows late copies for what they are.
const recalledBatches = 1500

// marks are the edges' latest.
type marks struct {
	mu     sync.Mutex
	latest map[uint64]timedMark
}

type timedMark struct {
	edge.Mark
	first, at time.Time
}

func (m *marks) take(msg *nats.Msg) {
	const maxEdges = 1 << 14
	mark, err := edge.ParseMark(msg.Data)
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.latest == nil {
		m.latest = map[uint64]timedMark{}
	}
	now := time.Now()
	old, known := m.latest[mark.Run]
	if !known {
		old.first = now
		maps.DeleteFunc(m.latest, func(_ uint64, t timedMark) bool { return now.Sub(t.at) > time.Minute })
	}
	if err == nil && (known || len(m.latest) < maxEdges) {
		m.latest[mark.Run] = timedMark{mark, old.first, now}
	}
}

// airWorker makes frames of one partition's copies.
type airWorker struct {
	*Server
	journal   *journal
	partition int
	matcher   *matcher.Matcher
	receivers tally
	names     map[uint64]string // of the edges, by run
	senders   codec.Directory
	read      uint64
	committed cursor
	// unused are the copies up to the last cursor's Read that were pending then.
	unused map[uint64]bool
	// toStore gives the verdict on the last batch's uplinks.
	toStore chan error
}

func (s *Server) workOnAir(ctx context.Context, j *journal, partition int) error {
	w := &airWorker{Server: s, journal: j, partition: partition, receivers: tally{}, names: map[uint64]string{}, unused: map[uint64]bool{}, toStore: make(chan error, 1)}
	var mend matcher.Mender
	if s.Codecs.all.HasCheck() {
		mend = s.Codecs.all.Mend
	}
	w.matcher = matcher.NewMatcher(mend)
	last, err := j.load(ctx)
	if err != nil {
		return err
	}
	state, err := j.loadSaved(ctx)
	if err != nil {
		return err
	}
	if w.receivers.add(state.Receivers...); j.last == 0 {
		last.cursor = state.Cursor
	}
	if err := w.recall(ctx); err != nil {
		return err
	}
	w.committed, w.read = last.cursor, last.Read
	for steps, seq := last.Pending, uint64(0); len(steps) > 0; {
		step, n := binary.Uvarint(steps)
		if n <= 0 {
			return errDamagedBatch
		}
		steps, seq = steps[n:], seq+step
		w.unused[seq], w.read = true, min(w.read, seq-1)
	}
	// The last worker may have died between its batch and that batch's uplinks.
	if err := s.store.putAll(ctx, last.uplinks()); err != nil {
		return err
	}
	w.toStore <- nil
	return s.drive(ctx, w, j.name, s.store.copies, edge.CopySubject(partition), w.read)
}

func (b *batch) uplinks() (messages []*nats.Msg) {
	for _, e := range b.entries {
		if parts := splitList(e.uplink); len(parts) == 2 {
			messages = append(messages, &nats.Msg{Subject: string(parts[0]), Data: parts[1]})
		}
	}
	return messages
}

func (w *airWorker) recall(ctx context.Context) error {
	if w.journal.last == 0 {
		return nil
	}
	return scan(ctx, w.store.results, resultSubject(w.journal.name), max(w.journal.last, recalledBatches)-recalledBatches, 16, func(m stored) error {
		b, err := parseBatch(m.data)
		for _, e := range b.entries {
			var r struct {
				ID, Payload, How string
				CRC              chirp.CRCStatus
			}
			_ = json.Unmarshal(e.json, &r) // this server wrote it
			f := &matcher.Frame{ID: r.ID, Good: r.CRC == chirp.CRCOK || r.How != ""}
			for _, raw := range e.copies {
				if c, err := edge.ParseMessage(raw); err == nil {
					f.Copies = append(f.Copies, &matcher.Heard{Message: c})
				}
			}
			if len(f.Copies) > 0 {
				f.Frame = f.Copies[0].Frame
				f.CRC = r.CRC
				f.Payload, _ = hex.DecodeString(r.Payload)
				w.matcher.Remember(f, m.at)
				w.recallSender(f)
			}
		}
		return err
	})
}

// recallSender teaches the directory what an earlier worker's knew.
func (w *airWorker) recallSender(f *matcher.Frame) {
	if w.Codecs.forDamaged().HasDaRe() {
		w.keysMu.Lock()
		defer w.keysMu.Unlock()
		w.uplinkOf(f, &w.senders)
	}
}

func (w *airWorker) take(ctx context.Context, m stored) error {
	if w.read = m.seq; m.seq <= w.committed.Read && !w.unused[m.seq] {
		return nil
	}
	delete(w.unused, m.seq)
	message, raw, err := w.named(ctx, m.data)
	if ctx.Err() != nil {
		return ctx.Err()
	}
	if err != nil || len(m.data) > maxCopyBytes {
		w.refuse("edge", orTooLarge(err))
		return nil
	}
	message.Receiver = validText(message.Receiver)
	w.metrics.copies.Inc()
	w.matcher.Add(&matcher.Heard{Message: message, Seq: m.seq, Raw: raw, Arrived: time.Now()})
	return nil
}

func (w *airWorker) cursor() cursor {
	c := cursor{Read: max(w.read, w.committed.Read)}
	var before uint64
	add := func(seq uint64) { c.Pending, before = binary.AppendUvarint(c.Pending, seq-before), seq }
	for _, h := range w.matcher.Pending() {
		add(h.Seq)
	}
	maps.DeleteFunc(w.unused, func(seq uint64, _ bool) bool { return seq <= w.read }) // the stream has dropped them
	for _, seq := range slices.Sorted(maps.Keys(w.unused)) {
		add(seq)
	}
	return c
}

func (w *airWorker) step(ctx context.Context) (busy bool, err error) {
	w.marks.mu.Lock()
	for _, m := range w.marks.latest {
		w.matcher.Mark(m.Mark, m.Stored[w.partition] <= w.read, m.first, m.at)
	}
	w.marks.mu.Unlock()
	for full := true; full; {
		var b batch
		var frames []*matcher.Frame
		var fed []output.Heard
		w.matcher.Release(time.Now(), func(f *matcher.Frame) bool {
			if frames = append(frames, f); f.CRC != chirp.CRCUnread && f.Repeats == "" {
				f.ID = w.journal.nextID(&b)
				e, h := w.describe(f, &w.senders)
				if b.add(e); len(w.Feeds) > 0 {
					fed = append(fed, h)
				}
			}
			return b.bytes < maxBatchBytes
		})
		if full = b.bytes >= maxBatchBytes; len(frames) == 0 {
			break
		}
		// Only the last batch's uplinks may be in doubt, for only those are stored again after a crash.
		if err := <-w.toStore; err != nil {
			return false, err
		}
		b.cursor = w.cursor()
		if err := w.journal.commit(ctx, &b); err != nil {
			return false, err
		}
		w.committed = b.cursor
		go func() { w.toStore <- w.store.putAll(ctx, b.uplinks()) }()
		for _, f := range frames {
			w.afterCommit(f)
		}
		for _, feed := range w.Feeds {
			for _, h := range fed {
				_ = feed.Write(h) // it counts what it drops
			}
		}
	}
	w.metrics.pending.WithLabelValues(w.journal.name).Set(float64(len(w.matcher.Pending())))
	return len(w.matcher.Pending()) > 0, nil
}

// afterCommit counts a frame, answers the edges that asked for it, and forwards it.
func (w *airWorker) afterCommit(f *matcher.Frame) {
	first := f.Copies[0].Arrived
	for _, c := range f.Copies {
		r := receiver{Name: c.Receiver, Kind: "edge", Copies: 1, MeanSNRdB: c.SNRdB, ClockOffsetS: math.Round(1e6*c.ClockOffsetS()) / 1e6, LastSeen: c.Arrived.UTC()}
		if c.Kind == edge.Gateway {
			r.Kind = "gateway"
		}
		if c.CRC == chirp.CRCOK {
			r.Good = 1
		} else if f.Good && f.Repeats == "" && isJoint(f) {
			r.Contributed = 1
		}
		if w.receivers.add(r); c.Arrived.Before(first) {
			first = c.Arrived
		}
		if c.Ask && c.CRC != chirp.CRCOK {
			w.answerEdge(c, f)
		}
	}
	switch {
	case f.CRC == chirp.CRCUnread:
	case f.Repeats != "":
		w.metrics.late.Add(float64(len(f.Copies)))
	default:
		w.metrics.frames.WithLabelValues(string(f.CRC)).Inc()
		w.metrics.delay.Observe(time.Since(first).Seconds())
		if f.Good && isJoint(f) {
			w.metrics.combined.Inc()
		}
		if w.Forward != nil && f.Good {
			w.forward(f)
		}
	}
}

func (w *airWorker) save(context.Context) error {
	w.journal.save(saved{Cursor: w.committed, Receivers: w.receivers.list()})
	return nil
}

func (w *airWorker) answer(question) []byte { return api.Marshal(w.receivers.list()) }
