package server

import (
	"context"
	"encoding/json"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	tick       = 20 * time.Millisecond
	savePeriod = 3 * time.Second
)

// worker is the work on one partition. One goroutine calls its methods.
type worker interface {
	take(context.Context, stored) error
	// step commits what is due, and reports whether more is to come though no input does.
	step(context.Context) (busy bool, err error)
	save(context.Context) error
	// answer returns a JSON list.
	answer(question) []byte
}

// question asks a worker for its receivers, or for its devices from Skip up to Limit.
type question struct {
	Version int    `json:"version"`
	Topic   string `json:"topic"`
	Skip    int    `json:"skip"`
	Limit   int    `json:"limit"`
}

func askSubject(partition string) string { return "dechirp.ask." + partition }

// drive gives a worker a subject's messages after a number, until it fails or ctx ends.
func (s *Server) drive(ctx context.Context, w worker, name string, stream jetstream.Stream, subject string, after uint64) error {
	inputs, questions := make(chan stored, 1024), make(chan *nats.Msg, 256)
	go func() {
		_ = follow(ctx, stream, subject, after, 2048, func(m stored) bool { // it fails only when ctx ends
			select {
			case inputs <- m:
			case <-ctx.Done():
			}
			return ctx.Err() == nil
		})
	}()
	subscription, err := s.store.conn.ChanSubscribe(askSubject(name), questions)
	if err != nil {
		return err
	}
	defer func() { _ = subscription.Unsubscribe() }() // the connection may be gone
	var stepAt, saveAt <-chan time.Time
	for err == nil {
		select {
		case m := <-inputs:
			if err = w.take(ctx, m); stepAt == nil {
				stepAt = time.After(tick)
			}
		case <-stepAt:
			for n := len(inputs); n > 0 && err == nil; n-- { // copies that are here must not be too late for their frame
				err = w.take(ctx, <-inputs)
			}
			busy := false
			if stepAt = nil; err == nil {
				busy, err = w.step(ctx)
			}
			if busy {
				stepAt = time.After(tick)
			}
			if saveAt == nil {
				saveAt = time.After(savePeriod)
			}
		case <-saveAt:
			saveAt, err = nil, w.save(ctx)
		case m := <-questions:
			if q := new(question); json.Unmarshal(m.Data, q) == nil {
				_ = m.Respond(w.answer(*q)) // the asker gives up by itself
			}
		case <-ctx.Done():
			last, cancel := context.WithTimeout(context.Background(), attempt)
			defer cancel()
			return w.save(last)
		}
	}
	return err
}
