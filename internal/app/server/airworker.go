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
	"github.com/dechirp/dechirp/internal/app/output"
	"github.com/dechirp/dechirp/internal/app/page/api"
	"github.com/dechirp/dechirp/internal/app/server/waiting"
	"github.com/dechirp/dechirp/pipeline"
	"github.com/dechirp/dechirp/recovery/combine"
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
	reader    *pipeline.Reader
	room      *waiting.Room
	receivers tally
	names     map[uint64]string // of the edges, by run
	read      uint64
	committed cursor
	// unused are the copies up to the last cursor's Read that were pending then.
	unused map[uint64]bool
	// toStore gives the verdict on the last batch's uplinks.
	toStore chan error
}

func (s *Server) workOnAir(ctx context.Context, j *journal, partition int) error {
	w := &airWorker{Server: s, journal: j, partition: partition, receivers: tally{}, names: map[uint64]string{}, unused: map[uint64]bool{}, toStore: make(chan error, 1)}
	w.reader = pipeline.NewReader(pipeline.Options{Keys: s.Keys, Codes: s.Codecs})
	w.room = waiting.NewRoom(w.reader)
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
			w.restore(e, m.at)
		}
		return err
	})
}

func (w *airWorker) restore(e entry, at time.Time) {
	var copies []*pipeline.Copy
	for _, raw := range e.copies {
		if m, err := edge.ParseMessage(raw); err == nil {
			copies = append(copies, waiting.NewCopy(m, 0, slices.Clone(raw), at))
		}
	}
	if len(copies) == 0 {
		return
	}

	var r struct {
		ID, Payload, How string
		Trust            pipeline.Level
		CRC              chirp.CRCStatus
	}
	_ = json.Unmarshal(e.json, &r) // this server wrote it
	f, combined := copies[0].Frame, combine.Copy{}
	if combined.UnmarshalBinary(e.combined) == nil {
		combined.TimeS = f.TimeS
		f = combined.Frame
	}
	f.CRC = r.CRC
	f.Payload, _ = hex.DecodeString(r.Payload)
	wasDamaged := r.Trust == pipeline.Damaged || r.Trust == "" && r.CRC == chirp.CRCBad && r.How == "" // older records have no trust
	w.reader.Restore(f, copies, r.ID, wasDamaged, at)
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
	w.room.Add(waiting.NewCopy(message, m.seq, raw, time.Now()))
	return nil
}

func (w *airWorker) cursor() cursor {
	c := cursor{Read: max(w.read, w.committed.Read)}
	var before uint64
	add := func(seq uint64) { c.Pending, before = binary.AppendUvarint(c.Pending, seq-before), seq }
	for _, h := range w.room.Pending() {
		add(h.Seq)
	}
	maps.DeleteFunc(w.unused, func(seq uint64, _ bool) bool { return seq <= w.read }) // the stream has dropped them
	for _, seq := range slices.Sorted(maps.Keys(w.unused)) {
		add(seq)
	}
	return c
}

// released is a result, the copies that it has just taken, and what the outputs need of it if it is new.
type released struct {
	*pipeline.Result
	taken []*pipeline.Copy
	heard output.Heard
}

func (w *airWorker) step(ctx context.Context) (busy bool, err error) {
	w.marks.mu.Lock()
	for _, m := range w.marks.latest {
		w.room.Mark(m.Mark, m.Stored[w.partition] <= w.read, m.first, m.at)
	}
	w.marks.mu.Unlock()

	for isFull := true; isFull; {
		b, results := w.release()
		if len(results) == 0 {
			break
		}
		// Only the last batch's uplinks may be in doubt, for only those are stored again after a crash.
		if err := <-w.toStore; err != nil {
			return false, err
		}
		b.cursor = w.cursor()
		if err := w.journal.commit(ctx, b); err != nil {
			return false, err
		}
		w.committed, isFull = b.cursor, b.bytes >= maxBatchBytes
		go func() { w.toStore <- w.store.putAll(ctx, b.uplinks()) }()
		for _, r := range results {
			w.afterCommit(r)
		}
	}
	w.metrics.pending.WithLabelValues(w.journal.name).Set(float64(len(w.room.Pending())))
	return len(w.room.Pending()) > 0, nil
}

// release returns a batch of the frames that are due.
func (w *airWorker) release() (b *batch, results []released) {
	b = new(batch)
	w.room.Release(time.Now(), func() string { return w.journal.nextID(b) }, func(result *pipeline.Result, taken []*pipeline.Copy) bool {
		r := released{Result: result, taken: taken}
		if r.IsNew() {
			var e entry
			e, r.heard = describe(result, waiting.Of(taken[0]))
			b.add(e)
		} else if message := uplinkMessage(r.Uplink); message != nil {
			b.add(entry{event: noEvent, uplink: message})
		}
		results = append(results, r)
		return b.bytes < maxBatchBytes
	})
	return b, results
}

// afterCommit counts a frame, answers the edges that asked for it, and passes it on.
func (w *airWorker) afterCommit(r released) {
	isGain, first := r.IsNew() && r.Belief.IsGood() && r.Combined, waiting.Of(r.taken[0]).Arrived
	for _, c := range r.taken {
		h := waiting.Of(c)
		w.countCopy(c, isGain)
		if h.Arrived.Before(first) {
			first = h.Arrived
		}
		if h.Ask && c.CRC != chirp.CRCOK {
			w.answerEdge(c, r.Result)
		}
	}
	if r.IsLate {
		w.metrics.late.Add(float64(len(r.taken)))
	}
	if !r.IsNew() {
		return
	}

	w.metrics.frames.WithLabelValues(string(r.CRC)).Inc()
	w.metrics.delay.Observe(time.Since(first).Seconds())
	if isGain {
		w.metrics.combined.Inc()
	}
	if w.Forward != nil && r.heard.ToForward != nil {
		w.forward(r.Result, r.heard)
	}
	for _, feed := range w.Feeds {
		_ = feed.Write(r.heard) // it counts what it drops
	}
}

func (w *airWorker) countCopy(c *pipeline.Copy, isGain bool) {
	h := waiting.Of(c)
	r := receiver{Name: c.Receiver, Kind: "edge", Copies: 1, MeanSNRdB: c.SNRdB, ClockOffsetS: math.Round(1e6*c.AheadS()) / 1e6, LastSeen: h.Arrived.UTC()}
	if h.Kind == edge.Gateway {
		r.Kind = "gateway"
	}
	if c.CRC == chirp.CRCOK {
		r.Good = 1
	} else if isGain {
		r.Contributed = 1
	}
	w.receivers.add(r)
}

func (w *airWorker) save(context.Context) error {
	w.journal.save(saved{Cursor: w.committed, Receivers: w.receivers.list()})
	return nil
}

func (w *airWorker) answer(question) []byte { return api.Marshal(w.receivers.list()) }
