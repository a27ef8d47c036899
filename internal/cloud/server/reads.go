package server

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/dechirp/dechirp/internal/cloud/edge"
	"github.com/dechirp/dechirp/internal/cloud/webhook"
)

const (
	usualListed, maxListed = 10_000, 100_000
	// maxListBytes of frames are given at once.
	maxListBytes = 64 << 20
)

// send writes to a client, and fails if that takes nothing for long.
func send(w http.ResponseWriter, parts ...[]byte) (err error) {
	_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(clientPatience)) // every real connection can
	for _, part := range parts {
		if err == nil {
			_, err = w.Write(part)
		}
	}
	return err
}

// list answers with JSON Lines. It reads them first, so that a slow client keeps no other from the store.
func (s *Server) list(w http.ResponseWriter, r *http.Request, read func(context.Context) ([][]byte, error)) error {
	ctx, cancel := context.WithTimeout(r.Context(), 2*storePatience)
	defer cancel()
	select {
	case s.readers <- struct{}{}:
	case <-ctx.Done():
		return ctx.Err()
	}
	lines, err := read(ctx)
	if <-s.readers; err != nil {
		return err
	}
	w.Header().Set("Content-Type", "application/x-ndjson")
	for _, line := range lines {
		if send(w, line, []byte{'\n'}) != nil {
			break
		}
	}
	_ = http.NewResponseController(w).SetWriteDeadline(time.Time{}) // the connection may be used again
	return nil
}

func marshalEach[T any](all []T) (lines [][]byte) {
	for _, one := range all {
		lines = append(lines, marshal(one))
	}
	return lines
}

func (s *Server) getUnits(w http.ResponseWriter, r *http.Request) error {
	from, fromErr := number(r, "from", 0, math.MaxUint32)
	to, toErr := number(r, "to", math.MaxUint32, math.MaxUint32)
	if err := cmp.Or(fromErr, toErr); err != nil {
		return err
	}
	return s.list(w, r, func(ctx context.Context) ([][]byte, error) {
		units, err := s.units(ctx, webhook.DeviceID(r.PathValue("id")))
		return marshalEach(slices.DeleteFunc(units, func(u unitRecord) bool { return uint64(*u.FCnt) < from || uint64(*u.FCnt) > to })), err
	})
}

func wantsErrorMaps(r *http.Request) bool {
	wanted, _ := strconv.ParseBool(r.URL.Query().Get("error_map"))
	return wanted
}

func (e entry) text(withErrorMaps bool) []byte {
	if withErrorMaps {
		return e.withErrorMaps()
	}
	return e.json
}

// lastResult returns the numbers of the first batch and the last.
func (s *Server) lastResult(ctx context.Context) (first, last uint64, err error) {
	err = persist(ctx, func(ctx context.Context) error {
		stream, err := s.store.js.Stream(ctx, s.store.results.CachedInfo().Config.Name)
		if err == nil {
			first, last = stream.CachedInfo().State.FirstSeq, stream.CachedInfo().State.LastSeq
		}
		return err
	})
	return first, last, err
}

func (s *Server) getFrames(w http.ResponseWriter, r *http.Request) error {
	limit, err := number(r, "limit", usualListed, maxListed)
	if err != nil {
		return err
	}
	withMaps := wantsErrorMaps(r)
	return s.list(w, r, func(ctx context.Context) (lines [][]byte, err error) {
		first, seq, err := s.lastResult(ctx)
		wanted := func(bytes int) bool { return len(lines) < int(limit) && bytes < maxListBytes }
		for bytes := 0; err == nil && seq >= max(first, 1) && wanted(bytes); seq-- {
			var b batch
			b, err = s.batchFrom(ctx, "*", seq, true)
			for _, e := range slices.Backward(b.entries) {
				if e.event == frameEvent && wanted(bytes) {
					line := slices.Clone(e.text(withMaps))
					lines, bytes = append(lines, line), bytes+len(line)
				}
			}
		}
		slices.Reverse(lines)
		return lines, err
	})
}

// batchFrom returns a partition's first batch from a number on, or exactly at it. It is empty if there is none.
func (s *Server) batchFrom(ctx context.Context, partition string, seq uint64, exactly bool) (batch, error) {
	m, err := get(ctx, s.store.results, resultSubject(partition), seq)
	if m == nil || exactly && m.Sequence != seq {
		return batch{}, err
	}
	return parseBatch(m.Data)
}

var idPattern = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^([ad]\d)-(\d{1,18})-(\d{1,9})$`) })

func (s *Server) getFrame(w http.ResponseWriter, r *http.Request) error {
	if parts := idPattern().FindStringSubmatch(r.PathValue("id")); parts != nil {
		before, _ := strconv.ParseUint(parts[2], 10, 64)
		i, _ := strconv.Atoi(parts[3])
		ctx, cancel := context.WithTimeout(r.Context(), storePatience)
		defer cancel()
		b, err := s.batchFrom(ctx, parts[1], before+1, false)
		if err != nil {
			return err
		}
		var found struct{ ID string }
		if i < len(b.entries) && json.Unmarshal(b.entries[i].json, &found) == nil && found.ID == parts[0] {
			w.Header().Set("Content-Type", "application/json")
			_, _ = w.Write(append(b.entries[i].withErrorMaps(), '\n')) // the client may be gone
			return nil
		}
	}
	return httpError{http.StatusNotFound, errors.New("there is no such frame, or the history has moved past it")}
}

// getEvents gives each client its own reader of the stored results, so that none can hold up another.
func (s *Server) getEvents(w http.ResponseWriter, r *http.Request) error {
	select {
	case s.clients <- struct{}{}:
		defer func() { <-s.clients }()
	default:
		return httpError{http.StatusServiceUnavailable, fmt.Errorf("the events have %d clients, which is the limit; subscribe on NATS", maxClients)}
	}
	s.metrics.clients.Inc()
	defer s.metrics.clients.Dec()
	ctx, cancel := context.WithCancel(r.Context())
	defer cancel()
	defer context.AfterFunc(s.front.closing, cancel)()
	_, after, err := s.lastResult(ctx)
	if err != nil {
		return err
	}
	// An event's ID is its batch's number and its place there.
	resumed, skip := uint64(0), 0
	if id := strings.Replace(r.Header.Get("Last-Event-ID"), ".", " ", 1); id != "" {
		if _, err := fmt.Sscan(id, &resumed, &skip); err != nil || resumed == 0 {
			return badRequest("Last-Event-ID is an event's id, like 1.0")
		}
		after = min(after, resumed-1)
	}
	w.Header().Set("Content-Type", "text/event-stream")
	w.Header().Set("X-Accel-Buffering", "no")
	batches := make(chan stored)
	go func() {
		_ = follow(ctx, s.store.results, resultSubject("*"), after, 8, func(m stored) bool { // it fails only when ctx ends
			select {
			case batches <- m:
			case <-ctx.Done():
			}
			return ctx.Err() == nil
		})
	}()
	withMaps, text := wantsErrorMaps(r), []byte(": dechirp\n\n")
	for send(w, text) == nil && http.NewResponseController(w).Flush() == nil {
		select {
		case m := <-batches:
			b, _ := parseBatch(m.data) // a damaged one has no events
			text = text[:0]
			for i, e := range b.entries {
				if m.seq != resumed || i > skip {
					text = fmt.Appendf(text, "event: %s\ndata: %s\nid: %d.%d\n\n", e.event, e.text(withMaps), m.seq, i)
				}
			}
		case <-time.After(clientPatience / 2):
			text = append(text[:0], ": idle\n\n"...)
		case <-ctx.Done():
			return nil
		}
	}
	return nil
}

// ask puts a question to a partition's worker, on whichever server that is.
func ask[T any](ctx context.Context, s *store, partition string, q question) (all []T, err error) {
	q.Version = formatVersion
	err = persist(ctx, func(ctx context.Context) error {
		reply, err := s.conn.RequestWithContext(ctx, askSubject(partition), marshal(q))
		if err != nil {
			return err
		}
		return json.Unmarshal(reply.Data, &all)
	})
	return all, err
}

func (s *Server) getDevices(w http.ResponseWriter, r *http.Request) error {
	limit, err := number(r, "limit", usualListed, maxListed)
	if err != nil {
		return err
	}
	return s.list(w, r, func(ctx context.Context) ([][]byte, error) {
		var all []deviceRecord
		listed := map[string]bool{}
		for p := range devicePartitions {
			for q := (question{Topic: "devices", Limit: int(limit)}); q.Skip < q.Limit; {
				some, err := ask[deviceRecord](ctx, s.store, deviceName(p), q)
				if err != nil {
					return nil, err
				} else if q.Skip += len(some); len(some) == 0 {
					break
				}
				for _, d := range some {
					if !listed[d.Device] {
						all, listed[d.Device] = append(all, d), true
					}
				}
			}
		}
		slices.SortStableFunc(all, func(a, b deviceRecord) int { return b.LastSeen.Compare(a.LastSeen) })
		return marshalEach(all[:min(len(all), int(limit))]), nil
	})
}

func (s *Server) getReceivers(w http.ResponseWriter, r *http.Request) error {
	return s.list(w, r, func(ctx context.Context) ([][]byte, error) {
		total := tally{}
		for i := range edge.Partitions + devicePartitions {
			name := airName(i)
			if i >= edge.Partitions {
				name = deviceName(i - edge.Partitions)
			}
			some, err := ask[receiver](ctx, s.store, name, question{Topic: "receivers"})
			if err != nil {
				return nil, err
			}
			total.add(some...)
		}
		all := total.list()
		for i := range all {
			all[i].MeanSNRdB = math.Round(10*all[i].MeanSNRdB) / 10
		}
		slices.SortFunc(all, func(a, b receiver) int { return cmp.Compare(a.Name, b.Name) })
		return marshalEach(all), nil
	})
}
