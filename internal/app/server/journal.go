package server

import (
	"bytes"
	"context"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/dechirp/dechirp/internal/app/page/api"
)

// A worker's results and its place in its input are one message, a batch, so that they are stored together or not
// at all. NATS takes a batch only if it follows the one that the worker last saw, so no two servers can both
// give a partition's results, whatever each believes about the other.
//
//	batch  version │ list(cursor as JSON, entry…)
//	entry  list(event, its JSON, the uplink that it gives, the combined frame, each copy's message…)
//	list   for each part, a varint length and the bytes

const (
	// maxBatchBytes leaves room, within NATS's usual 1 MiB, for a last frame and the cursor.
	maxBatchBytes = 256 << 10

	frameEvent, unitEvent = "frame", "unit"
	// noEvent is for the uplink of a late copy, which may help DaRe though its frame is out already.
	noEvent = ""
)

// cursor is a worker's place.
type cursor struct {
	// Owner makes one server's batch differ from another's.
	Owner string `json:"owner"`
	// Read is the number of the last input taken. Pending are those not used yet, as varint steps from 0.
	Read    uint64 `json:"read"`
	Pending []byte `json:"pending,omitempty"`
}

type entry struct {
	event            string
	json             []byte
	uplink, combined []byte
	copies           [][]byte
}

type batch struct {
	cursor
	entries []entry
	bytes   int
}

func (b *batch) add(e entry) {
	b.entries, b.bytes = append(b.entries, e), b.bytes+len(e.json)+len(e.uplink)+len(e.combined)+32
	for _, c := range e.copies {
		b.bytes += len(c) + 2
	}
}

func appendList(data []byte, parts ...[]byte) []byte {
	for _, part := range parts {
		data = append(binary.AppendUvarint(data, uint64(len(part))), part...)
	}
	return data
}

// splitList returns nil if the list is damaged.
func splitList(data []byte) (parts [][]byte) {
	for len(data) > 0 {
		length, n := binary.Uvarint(data)
		if n <= 0 || length > uint64(len(data)-n) {
			return nil
		}
		parts, data = append(parts, data[n:][:length:length]), data[n+int(length):]
	}
	return parts
}

func (b *batch) marshal() []byte {
	data := appendList(append(make([]byte, 0, b.bytes+2*len(b.Pending)+128), formatVersion), api.Marshal(b.cursor))
	var one []byte
	for _, e := range b.entries {
		one = appendList(appendList(one[:0], []byte(e.event), e.json, e.uplink, e.combined), e.copies...)
		data = appendList(data, one)
	}
	return data
}

var errDamagedBatch = errors.New("a stored batch of results is damaged")

func parseBatch(data []byte) (b batch, err error) {
	if len(data) == 0 {
		return b, errDamagedBatch
	} else if data[0] > formatVersion {
		return b, newerError("a stored batch of results", int(data[0]))
	}
	parts := splitList(data[1:])
	if len(parts) == 0 || json.Unmarshal(parts[0], &b.cursor) != nil {
		return b, errDamagedBatch
	}
	for _, part := range parts[1:] {
		e := splitList(part)
		if len(e) < 4 {
			return b, errDamagedBatch
		}
		b.entries = append(b.entries, entry{string(e[0]), e[1], e[2], e[3], e[4:]})
	}
	return b, nil
}

// journal is one partition's batches.
type journal struct {
	*store
	name, owner string
	last        uint64
}

func resultSubject(partition string) string { return "dechirp.results." + partition }

// load returns the latest batch, which is empty if there is none.
func (j *journal) load(ctx context.Context) (batch, error) {
	m, err := get(ctx, j.results, resultSubject(j.name), 0)
	if m == nil {
		return batch{}, err
	}
	j.last = m.Sequence
	return parseBatch(m.Data)
}

// nextID names the next entry of a batch, so that it can be found: by the partition, the batch before, and its place.
func (j *journal) nextID(b *batch) string {
	return fmt.Sprintf("%s-%d-%d", j.name, j.last, len(b.entries))
}

var errSuperseded = errors.New("another server has written to the partition")

// commit stores a batch, and then publishes its events.
func (j *journal) commit(ctx context.Context, b *batch) error {
	b.Owner = j.owner
	data, superseded := b.marshal(), false
	// A batch that is under way when the worker is stopped is seen through, so that its events are not lost.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), commitPatience(ctx))
	defer cancel()
	err := persist(ctx, func(ctx context.Context) error {
		ack, err := j.js.Publish(ctx, resultSubject(j.name), data, jetstream.WithExpectLastSequencePerSubject(j.last))
		if err == nil {
			j.last = ack.Sequence
			return nil
		} else if _, refused := errors.AsType[*jetstream.APIError](err); !refused {
			return err
		}
		// An earlier attempt may have been stored, though its answer was lost.
		switch m, getErr := get(ctx, j.results, resultSubject(j.name), 0); {
		case getErr != nil, m == nil && j.last == 0, m != nil && m.Sequence <= j.last:
			return err
		case m == nil: // the history has moved past this partition's last batch
			j.last = 0
			return err
		case bytes.Equal(m.Data, data):
			j.last = m.Sequence
		default:
			superseded = true
		}
		return nil
	})
	if err != nil {
		return err
	} else if superseded {
		return errSuperseded
	}
	for _, e := range b.entries {
		if e.event != noEvent {
			_ = j.conn.Publish("dechirp."+e.event+"s", e.json) // it is stored, whoever hears this
		}
	}
	return nil
}

func commitPatience(ctx context.Context) time.Duration {
	if ctx.Err() != nil {
		return attempt
	}
	return 20 * time.Second
}

// saved is what a worker keeps besides its batches, every few seconds.
type saved struct {
	Version int `json:"version"`
	// Cursor stands in for the last batch's, once the history has moved past that.
	Cursor cursor `json:"cursor"`
	// Snapshots is the input up to which the devices' snapshots are complete.
	Snapshots uint64     `json:"snapshots,omitempty"`
	Receivers []receiver `json:"receivers"`
}

func (j *journal) loadSaved(ctx context.Context) (s saved, err error) {
	m, err := get(ctx, j.state, "dechirp.state."+j.name, 0)
	if m == nil {
		return s, err
	}
	if err = json.Unmarshal(m.Data, &s); s.Version > formatVersion {
		err = newerError("a worker's state", s.Version)
	}
	return s, err
}

func (j *journal) save(s saved) {
	s.Version = formatVersion
	_, _ = j.js.PublishAsync("dechirp.state."+j.name, api.Marshal(s)) // an older one only means more to read again
}
