package server

import (
	"context"
	"encoding/json"
	"net/http"
	"sync"

	"github.com/dechirp/dechirp/internal/app/page/api"
	"github.com/dechirp/dechirp/internal/app/page/roster"
)

// rosterBytes of the latest results, or rosterBatches of them, are read at most for one request.
const rosterBytes, rosterBatches = 16 << 20, 50_000

// lazyRoster reads the results only when it is asked, so it costs a server nothing while nobody looks.
type lazyRoster struct {
	sync.Mutex
	roster.Roster
	read uint64
}

func (s *Server) fromRoster(list func(*roster.Roster, int) [][]byte) api.Handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		limit, err := api.Limit(r)
		if err != nil {
			return err
		}
		return s.list(w, r, func(ctx context.Context) ([][]byte, error) {
			s.roster.Lock()
			defer s.roster.Unlock()
			err := s.updateRoster(ctx)
			return list(&s.roster.Roster, limit), err
		})
	}
}

func (s *Server) updateRoster(ctx context.Context) error {
	state, err := s.resultsState(ctx)
	if err != nil || state.LastSeq <= s.roster.read || state.Msgs == 0 {
		return err
	}
	batches := min(rosterBatches, state.LastSeq, max(1, rosterBytes*state.Msgs/max(1, state.Bytes)))
	return scan(ctx, s.store.results, resultSubject("*"), max(s.roster.read, state.LastSeq-batches), 64, func(m stored) error {
		b, _ := parseBatch(m.data) // a damaged one has no frames
		for _, e := range b.entries {
			if f := new(api.Frame); e.event == frameEvent && json.Unmarshal(e.json, f) == nil {
				s.roster.Add(f)
			}
		}
		s.roster.read = m.seq
		return nil
	})
}
