package server

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/dechirp/dechirp/internal/app/edge"
)

const (
	memberSubject  = "dechirp.servers"
	beat           = 250 * time.Millisecond
	silenceIsDeath = 2 * time.Second
)

// partition is a share of the work.
type partition struct {
	name string
	work func(context.Context, *journal) error
	stop context.CancelFunc // nil unless it runs here
}

func airName(p int) string    { return fmt.Sprint("a", p) }
func deviceName(p int) string { return fmt.Sprint("d", p) }

func (s *Server) partitions() (all []*partition) {
	for p := range edge.Partitions {
		all = append(all, &partition{name: airName(p), work: func(ctx context.Context, j *journal) error { return s.workOnAir(ctx, j, p) }})
	}
	for p := range devicePartitions {
		all = append(all, &partition{name: deviceName(p), work: func(ctx context.Context, j *journal) error { return s.workOnDevices(ctx, j, p) }})
	}
	return all
}

// members are the servers that have been heard from lately.
type members struct {
	mu    sync.Mutex
	heard map[string]time.Time
}

func (m *members) take(msg *nats.Msg) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if parts := splitList(msg.Data); len(parts) >= 3 && string(parts[2]) == "leaving" {
		delete(m.heard, string(parts[1]))
	} else if len(parts) >= 3 {
		m.heard[string(parts[1])] = time.Now()
	}
}

// rank returns a server's place among the living. One that does not hear even itself is cut off, and has none.
func (m *members) rank(id string) (place, of int) {
	m.mu.Lock()
	defer m.mu.Unlock()
	maps.DeleteFunc(m.heard, func(_ string, at time.Time) bool { return time.Since(at) > silenceIsDeath })
	return slices.Index(slices.Sorted(maps.Keys(m.heard)), id), len(m.heard)
}

// shareWork runs this server's partitions until ctx ends. The servers deal them out in turn, by who is alive.
// They need not agree at every moment, since the journals let only one of them write.
func (s *Server) shareWork(ctx context.Context) {
	id, all, living := rand.Text()[:12], s.partitions(), members{heard: map[string]time.Time{}}
	say := func(word string) {
		_ = s.store.conn.Publish(memberSubject, appendList(nil, []byte{formatVersion}, []byte(id), []byte(word))) // another follows
	}
	if _, err := s.store.conn.Subscribe(memberSubject, living.take); err != nil {
		s.Log.Print(err)
	}
	var workers sync.WaitGroup
	for beats := 0; ctx.Err() == nil; beats++ {
		say("here")
		place, of := living.rank(id)
		if s.NATS == "" && of < 2 {
			place, of = 0, 1
		}
		if place >= 0 && (beats > 1 || s.NATS == "") {
			owned := 0
			for i, p := range all {
				if i%of == place {
					owned++
					s.start(ctx, p, id, &workers)
				} else if p.stop != nil {
					p.stop()
					p.stop = nil
				}
			}
			s.metrics.partitions.Set(float64(owned))
		}
		pause(ctx, beat)
	}
	workers.Wait()
	say("leaving")
	_ = s.store.conn.FlushTimeout(time.Second) // or the others notice the silence
}

func (s *Server) start(ctx context.Context, p *partition, id string, workers *sync.WaitGroup) {
	if p.stop != nil {
		return
	}
	ctx, p.stop = context.WithCancel(ctx)
	workers.Go(func() {
		for ctx.Err() == nil {
			run, cancel := context.WithCancel(ctx)
			err := p.work(run, &journal{store: s.store, name: p.name, owner: id + rand.Text()[:4]})
			if cancel(); ctx.Err() == nil && !errors.Is(err, errSuperseded) {
				s.complain("partition %s starts again: %v", p.name, err)
			}
			pause(ctx, 2*beat)
		}
	})
}

func pause(ctx context.Context, d time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
}
