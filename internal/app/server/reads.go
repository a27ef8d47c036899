package server

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"math"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/dechirp/dechirp/internal/app/edge"
	"github.com/dechirp/dechirp/internal/app/page/api"
	"github.com/dechirp/dechirp/internal/app/webhook"
)

// maxListBytes of frames are given at once.
const maxListBytes = 64 << 20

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
	api.SendList(w, lines)
	return nil
}

func (s *Server) getUnits(w http.ResponseWriter, r *http.Request) error {
	holds, err := api.Counters(r)
	if err != nil {
		return err
	}
	return s.list(w, r, func(ctx context.Context) ([][]byte, error) {
		units, err := s.units(ctx, webhook.DeviceID(r.PathValue("id")))
		return api.MarshalEach(slices.DeleteFunc(units, func(u unitRecord) bool { return !holds(*u.FCnt) })), err
	})
}

func (e entry) text(withErrorMaps bool) []byte {
	if withErrorMaps {
		return e.withErrorMaps()
	}
	return e.json
}

// resultsState has the numbers of the first batch and the last.
func (s *Server) resultsState(ctx context.Context) (state jetstream.StreamState, err error) {
	err = persist(ctx, func(ctx context.Context) error {
		stream, err := s.store.js.Stream(ctx, s.store.results.CachedInfo().Config.Name)
		if err == nil {
			state = stream.CachedInfo().State
		}
		return err
	})
	return state, err
}

func (s *Server) getFrames(w http.ResponseWriter, r *http.Request) error {
	limit, err := api.Limit(r)
	if err != nil {
		return err
	}
	withMaps := api.WantsErrorMaps(r)
	return s.list(w, r, func(ctx context.Context) (lines [][]byte, err error) {
		state, err := s.resultsState(ctx)
		wanted := func(bytes int) bool { return len(lines) < limit && bytes < maxListBytes }
		for bytes, seq := 0, state.LastSeq; err == nil && seq >= max(state.FirstSeq, 1) && wanted(bytes); seq-- {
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
			api.SendOne(w, b.entries[i].withErrorMaps())
			return nil
		}
	}
	return api.Errorf(http.StatusNotFound, "there is no such frame, or the history has moved past it")
}

// getEvents gives each client its own reader of the stored results, so that none can hold up another.
func (s *Server) getEvents(w http.ResponseWriter, r *http.Request) error {
	select {
	case s.clients <- struct{}{}:
		defer func() { <-s.clients }()
	default:
		return api.Errorf(http.StatusServiceUnavailable, "the events have %d clients, which is the limit; subscribe on NATS", maxClients)
	}
	s.metrics.clients.Inc()
	defer s.metrics.clients.Dec()
	ctx, cancel := context.WithCancel(r.Context())
	defer cancel()
	defer context.AfterFunc(s.front.closing, cancel)()
	state, err := s.resultsState(ctx)
	if err != nil {
		return err
	}
	// An event's ID is its batch's number and its place there.
	after, resumed, skip := state.LastSeq, uint64(0), 0
	if id := strings.Replace(r.Header.Get("Last-Event-ID"), ".", " ", 1); id != "" {
		if _, err := fmt.Sscan(id, &resumed, &skip); err != nil || resumed == 0 {
			return api.Errorf(http.StatusBadRequest, "Last-Event-ID is an event's id, like 1.0")
		}
		after = min(after, resumed-1)
	}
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
	withMaps := api.WantsErrorMaps(r)
	api.SendEvents(ctx, w, batches, func(text []byte, m stored) []byte {
		b, _ := parseBatch(m.data) // a damaged one has no events
		for i, e := range b.entries {
			if e.event != noEvent && (m.seq != resumed || i > skip) {
				text = fmt.Appendf(text, "event: %s\ndata: %s\nid: %d.%d\n\n", e.event, e.text(withMaps), m.seq, i)
			}
		}
		return text
	})
	return nil
}

// ask puts a question to a partition's worker, on whichever server that is.
func ask[T any](ctx context.Context, s *store, partition string, q question) (all []T, err error) {
	q.Version = formatVersion
	err = persist(ctx, func(ctx context.Context) error {
		reply, err := s.conn.RequestWithContext(ctx, askSubject(partition), api.Marshal(q))
		if err != nil {
			return err
		}
		return json.Unmarshal(reply.Data, &all)
	})
	return all, err
}

func (s *Server) getDevices(w http.ResponseWriter, r *http.Request) error {
	limit, err := api.Limit(r)
	if err != nil {
		return err
	}
	return s.list(w, r, func(ctx context.Context) ([][]byte, error) {
		var all []deviceRecord
		listed := map[string]bool{}
		for p := range devicePartitions {
			for q := (question{Topic: "devices", Limit: limit}); q.Skip < q.Limit; {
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
		return api.MarshalEach(all[:min(len(all), limit)]), nil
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
		return api.MarshalEach(all), nil
	})
}
