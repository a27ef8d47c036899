package edge

import (
	"context"
	"errors"
	"hash/fnv"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/pipeline"
	"github.com/dechirp/dechirp/recovery/combine"
)

const (
	// MaxBacklog copies wait for a server. Past that a live edge drops the oldest, and a recording waits.
	MaxBacklog = 20_000
	// A recording or a closing publisher waits so long for a server that has never taken a copy, or for one to return.
	patience, returnPatience = 10 * time.Second, 2 * time.Minute

	window     = 512
	markPeriod = 80 * time.Millisecond
	ackTimeout = 2 * time.Second
	// answerPatience is for the next answer, which may have been lost, or wait for a slower edge.
	answerPatience = 15 * time.Second
)

// ErrNoServer means that the wait for a server is over.
var ErrNoServer = errors.New("no server takes the frames; check that dechirp serve runs there, and DECHIRP_TOKEN")

// Options set up a Publisher.
type Options struct {
	Kind Kind
	// Progress returns the time before which all frames that ended have been given to Send. Without
	// it the publisher is a relay for many receivers, which it tells apart by name.
	Progress func() float64
	// Answer, if set, is given what the server recovers of the frames that were sent damaged.
	Answer func(combine.Copy)
	// Whole sends sure frames with their error maps too, as edges of the first release do.
	Whole bool
	// Codes can make a frame sure that its CRC does not.
	Codes pipeline.Codes
}

// Counts say what became of the copies.
type Counts struct {
	Stored, StoredBytes, Dropped, Waiting int
	// Brief ones are among the Stored.
	Brief int
}

// Publisher sends copies until JetStream has stored each of them.
type Publisher struct {
	Options
	conn *nats.Conn
	js   jetstream.JetStream
	run  uint64
	wake chan struct{}
	stop context.CancelFunc
	done chan struct{}
	mark Mark

	intro introduction

	mu         sync.Mutex
	backlog    []queued
	sent       uint64
	counts     Counts
	progressed time.Time
	unanswered int
}

type queued struct {
	msg       *nats.Msg
	partition int
	progressS float64
	// brief, if it is set, may take the message's place once name is stored.
	brief []byte
	name  string
}

// NewPublisher starts a publisher on a connection, which stays the caller's to close.
func NewPublisher(conn *nats.Conn, o Options) (p *Publisher, err error) {
	p = &Publisher{Options: o, conn: conn, run: rand.Uint64() >> 16, wake: make(chan struct{}, 1), done: make(chan struct{})}
	p.mark.Header = Header{o.Kind, p.run, math.Inf(-1)}
	if p.js, err = jetstream.New(conn, jetstream.WithPublishAsyncTimeout(ackTimeout)); err != nil {
		return nil, err
	}
	if o.Answer != nil {
		if _, err := conn.Subscribe(AnswerSubject(p.run), func(m *nats.Msg) {
			if c := new(combine.Copy); c.UnmarshalBinary(m.Data) == nil {
				o.Answer(*c)
			}
			p.mu.Lock()
			defer p.mu.Unlock()
			p.unanswered--
		}); err != nil {
			return nil, err
		}
	}
	ctx, stop := context.WithCancel(context.Background())
	p.stop = stop
	go p.work(ctx)
	return p, nil
}

// Send queues a copy. It waits only for a recording whose backlog is full.
func (p *Publisher) Send(c combine.Copy) error {
	m := Message{Header{p.Kind, p.run, c.TimeS}, p.Answer != nil, c}
	var brief []byte
	if p.Progress != nil {
		m.ProgressS = p.Progress()
		if !p.Whole {
			brief = m.marshalBrief(p.Codes)
		}
	} else {
		name := fnv.New64a()
		_, _ = name.Write([]byte(c.Receiver)) // it cannot fail
		m.Run ^= name.Sum64()
	}
	data, err := m.Marshal()
	if err == nil && p.Kind == Recording {
		err = p.await(context.Background(), MaxBacklog-1)
	}
	if err != nil {
		return err
	}
	partition := (c.SF + 3) % Partitions
	p.mu.Lock()
	defer p.mu.Unlock()
	if m.Ask && c.CRC != chirp.CRCOK {
		p.unanswered++
	}
	if p.sent++; p.counts.Waiting == 0 {
		p.progressed = time.Now()
	}
	if p.counts.Waiting++; len(p.backlog) >= MaxBacklog {
		p.backlog = p.backlog[1:]
		p.counts.Dropped++
		p.counts.Waiting--
	}
	id := strconv.FormatUint(p.run, 36) + "." + strconv.FormatUint(p.sent, 36)
	p.backlog = append(p.backlog, queued{&nats.Msg{Subject: CopySubject(partition), Data: data, Header: nats.Header{jetstream.MsgIDHeader: {id}}}, partition, m.ProgressS, brief, c.Receiver})
	select {
	case p.wake <- struct{}{}:
	default:
	}
	return nil
}

// await returns once no more than so many copies are waiting.
func (p *Publisher) await(ctx context.Context, most int) error {
	for ; ; time.Sleep(5 * time.Millisecond) {
		p.mu.Lock()
		counts, since := p.counts, p.progressed
		p.mu.Unlock()
		switch {
		case counts.Waiting <= most:
			return nil
		case ctx.Err() != nil, time.Since(since) > returnPatience, time.Since(since) > patience && counts.Stored == 0:
			return ErrNoServer
		}
	}
}

func (p *Publisher) work(ctx context.Context) {
	defer close(p.done)
	ticker := time.NewTicker(markPeriod)
	defer ticker.Stop()
	var batch []queued
	for marked := (time.Time{}); ctx.Err() == nil; {
		var progressS float64
		if p.Progress != nil {
			progressS = p.Progress() // before the backlog is looked at, so that it holds for what is taken
		}
		p.mu.Lock()
		n := min(len(p.backlog), window-len(batch))
		batch = append(batch, p.backlog[:n]...)
		clear(p.backlog[:n])
		p.backlog = p.backlog[n:]
		more := len(p.backlog) > 0
		p.mu.Unlock()
		if more {
			progressS = batch[len(batch)-1].progressS
		}
		if batch = p.store(ctx, batch); len(batch) == 0 {
			p.mark.ProgressS = progressS
		}
		if time.Since(marked) > markPeriod/2 {
			p.sendMark()
			marked = time.Now()
		}
		if len(batch) > 0 {
			time.Sleep(markPeriod)
		} else if !more {
			select {
			case <-p.wake:
			case <-ticker.C:
			case <-ctx.Done():
			}
		}
	}
}

func (p *Publisher) sendMark() {
	if p.Progress != nil {
		_ = p.conn.Publish(MarkSubject, p.mark.marshal()) // the next one makes up for it
	}
}

// store returns the copies that were not acknowledged.
func (p *Publisher) store(ctx context.Context, batch []queued) []queued {
	var acks []jetstream.PubAckFuture
	var sizes []int
	first := slices.IndexFunc(batch, func(q queued) bool { return q.brief != nil })
	mayBeBrief := first >= 0 && p.mayBeBrief(ctx, batch[first].name)
	for _, q := range batch {
		msg := &nats.Msg{Subject: q.msg.Subject, Data: q.msg.Data, Header: q.msg.Header}
		if mayBeBrief && q.brief != nil { // it has no room for an id, and the server drops one that comes twice
			msg.Data, msg.Header = q.brief, nil
		}
		sizes = append(sizes, msg.Size())
		ack, err := p.js.PublishMsgAsync(msg, jetstream.WithRetryAttempts(0))
		if err != nil {
			break
		}
		acks = append(acks, ack)
	}
	failed, bytes, brief := batch[:0], 0, 0
	for i, q := range batch {
		if i < len(acks) {
			select {
			case ack := <-acks[i].Ok():
				p.mark.Stored[q.partition] = max(p.mark.Stored[q.partition], ack.Sequence)
				if bytes += sizes[i]; mayBeBrief && q.brief != nil {
					brief++
				}
				continue
			case <-acks[i].Err(): //nolint:errcheck // whatever the cause, the copy is sent again
			case <-ctx.Done():
			}
		}
		failed = append(failed, q)
	}
	if stored := len(batch) - len(failed); stored > 0 {
		p.mu.Lock()
		defer p.mu.Unlock()
		p.counts.Stored += stored
		p.counts.StoredBytes += bytes
		p.counts.Brief += brief
		p.counts.Waiting -= stored
		p.progressed = time.Now()
	}
	return failed
}

// Counts returns the counts so far.
func (p *Publisher) Counts() Counts {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.counts
}

// Close sends the backlog, for as long as that makes progress and ctx lasts, says that this run has ended,
// and waits for the last answers.
func (p *Publisher) Close(ctx context.Context) error {
	err := p.await(ctx, 0)
	p.stop()
	<-p.done
	p.mark.Ended = true
	if p.sendMark(); p.conn.IsConnected() {
		_ = p.conn.FlushTimeout(time.Second) // the server stops waiting by itself
	}
	if err == nil {
		p.awaitAnswers(ctx)
	}
	return err
}

func (p *Publisher) awaitAnswers(ctx context.Context) {
	for before, since := 0, time.Now(); ctx.Err() == nil && time.Since(since) < answerPatience; time.Sleep(5 * time.Millisecond) {
		p.mu.Lock()
		left := p.unanswered
		p.mu.Unlock()
		if left <= 0 {
			return
		} else if left != before {
			before, since = left, time.Now()
		}
	}
}
