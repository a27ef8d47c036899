package mqtt

import (
	"context"
	"crypto/rand"
	"crypto/tls"
	"errors"
	"fmt"
	"sync"
	"time"

	paho "github.com/eclipse/paho.mqtt.golang"
	"github.com/eclipse/paho.mqtt.golang/packets"

	"github.com/dechirp/dechirp/internal/app/output"
	"github.com/dechirp/dechirp/internal/textio/argument"
	"github.com/dechirp/dechirp/internal/textio/text"
)

const (
	// MaxBacklog messages, or maxBacklogBytes of them, wait for the broker. Then the oldest are dropped.
	MaxBacklog, maxBacklogBytes = 10_000, 32 << 20
	// window messages may be on their way at once, so that a distant broker is not held to one for each round trip.
	window = 64
	// A broker that answers nothing for so long is taken to be gone.
	patience = 10 * time.Second
	// closingPatience is how long Close waits with no message taken.
	closingPatience          = 3 * time.Second
	firstRetry, longestRetry = 250 * time.Millisecond, 2 * time.Second
)

// Publisher is an output.Feed. A message stays in its backlog until the broker has acknowledged it, so one that
// was on its way when the connection broke may arrive twice.
type Publisher struct {
	Options
	broker
	stop    context.CancelFunc
	stopped chan struct{}
	wake    chan struct{}

	mu                      sync.Mutex
	room                    sync.Cond
	backlog                 []publication
	first                   int // the number of backlog[0], counting all that were ever added
	backlogBytes            int
	connected               bool
	sent, dropped, withheld int
}

// Dial connects. It fails if the broker refuses us or cannot be trusted, and only warns if it is away.
func Dial(o Options) (*Publisher, error) {
	b, err := o.broker()
	if err != nil {
		return nil, err
	}
	p := &Publisher{Options: o, broker: b, stopped: make(chan struct{}), wake: make(chan struct{}, 1)}
	p.room.L = &p.mu

	ctx, stop := context.WithCancel(context.Background())
	s, err := p.connect(ctx)
	if _, untrusted := errors.AsType[*tls.CertificateVerificationError](err); untrusted {
		stop()
		return nil, argument.Errorf("cannot trust %s: %w; give {mqtt.Options.CAPath} the authority that signed its certificate", p.url, err)
	} else if errors.Is(err, packets.ErrorRefusedNotAuthorised) || errors.Is(err, packets.ErrorRefusedBadUsernameOrPassword) {
		stop()
		return nil, argument.Errorf("%s refuses us: %w; give {mqtt.Options.URL} as mqtt://USER@HOST, and check {mqtt.Options.Password}", p.url, err)
	}
	p.stop, p.connected = stop, err == nil
	go p.run(ctx, s, err)
	return p, nil
}

// session is one connection.
type session struct {
	paho.Client
	lost chan error
}

func (p *Publisher) connect(ctx context.Context) (session, error) {
	const idLetters = 12 // which keeps the ID within the 23 that every broker must take
	s := session{lost: make(chan error, 1)}
	options := paho.NewClientOptions().AddBroker(p.url).SetClientID("dechirp" + rand.Text()[:idLetters]).SetTLSConfig(p.tls).
		SetUsername(p.user).SetPassword(p.Password).SetProtocolVersion(4).SetAutoReconnect(false).
		SetConnectTimeout(patience / 2).SetWriteTimeout(patience).SetPingTimeout(patience).
		SetConnectionLostHandler(func(_ paho.Client, err error) { s.lost <- err })
	s.Client = paho.NewClient(options)
	token := s.Connect()
	select {
	case <-token.Done():
		return s, token.Error()
	case <-ctx.Done():
		return s, ctx.Err()
	}
}

func (p *Publisher) run(ctx context.Context, s session, err error) {
	defer close(p.stopped)
	for {
		if err == nil {
			p.setConnected(true)
			err = p.send(ctx, s)
			p.setConnected(false)
			s.Disconnect(100)
		}
		if ctx.Err() != nil {
			return
		}

		fmt.Fprintf(p.Log, "warning: no connection to %s: %v; up to %d messages will wait for it\n", p.url, err, MaxBacklog)
		for pause := firstRetry; err != nil; pause = min(2*pause, longestRetry) {
			select {
			case <-time.After(pause):
			case <-ctx.Done():
				return
			}
			s, err = p.connect(ctx)
		}
		fmt.Fprintf(p.Log, "Connected to %s.\n", p.url)
	}
}

func (p *Publisher) setConnected(connected bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.connected = connected
	p.room.Broadcast()
}

// send publishes the backlog as it grows, until the connection fails or ctx ends.
func (p *Publisher) send(ctx context.Context, s session) error {
	const atLeastOnce = 1
	type flight struct {
		paho.Token
		number int
	}
	var flights []flight
	silence := time.NewTimer(patience)
	defer silence.Stop()
	for next := 0; ; {
		for ; len(flights) < window; next++ {
			var m publication
			if m, next = p.from(next); m.topic == "" {
				break
			}
			if len(flights) == 0 {
				silence.Reset(patience)
			}
			flights = append(flights, flight{s.Publish(m.topic, atLeastOnce, false, m.body), next})
		}

		var acknowledged <-chan struct{}
		var silent <-chan time.Time
		if len(flights) > 0 {
			acknowledged, silent = flights[0].Done(), silence.C
		}
		select {
		case <-acknowledged:
			if err := flights[0].Error(); err != nil {
				return err
			}
			p.acknowledge(flights[0].number)
			flights = flights[1:]
			silence.Reset(patience)
		case <-p.wake:
		case <-silent:
			return errors.New("it does not answer")
		case err := <-s.lost:
			return err
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// from returns the first waiting message from a number on, if there is one, and its number.
func (p *Publisher) from(number int) (publication, int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if number = max(number, p.first); number-p.first < len(p.backlog) {
		return p.backlog[number-p.first], number
	}
	return publication{}, number
}

func (p *Publisher) acknowledge(number int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.sent++; number == p.first {
		p.removeOldest()
	} else {
		p.dropped-- // it was already on its way
	}
	p.room.Broadcast()
}

func (p *Publisher) removeOldest() {
	p.backlogBytes -= len(p.backlog[0].body)
	p.backlog[0] = publication{}
	p.backlog, p.first = p.backlog[1:], p.first+1
}

func (p *Publisher) Write(h output.Heard) error {
	m := p.broker.format(h.Unwrapped())
	p.mu.Lock()
	defer p.mu.Unlock()
	if m.withheld {
		p.withheld++
	}
	if m.topic == "" {
		return nil
	}

	for len(p.backlog) >= MaxBacklog || len(p.backlog) > 0 && p.backlogBytes+len(m.body) > maxBacklogBytes {
		if p.Waits && p.connected {
			p.room.Wait()
			continue
		}
		p.removeOldest()
		p.dropped++
	}
	p.backlog, p.backlogBytes = append(p.backlog, m), p.backlogBytes+len(m.body)
	select {
	case p.wake <- struct{}{}:
	default:
	}
	return nil
}

func (p *Publisher) counts() (sent, waiting int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.sent, len(p.backlog)
}

// Close sends the backlog for as long as the broker takes it, and fails if any is left.
func (p *Publisher) Close() error {
	const step = 10 * time.Millisecond
	sent, waiting := p.counts()
	for idle := time.Duration(0); waiting > 0 && idle < closingPatience; idle += step {
		select {
		case <-p.stopped:
			return nil // it has been closed before
		case <-time.After(step):
		}
		before := sent
		if sent, waiting = p.counts(); sent != before {
			idle = 0
		}
	}

	p.stop()
	<-p.stopped
	if _, waiting = p.counts(); waiting > 0 {
		return fmt.Errorf("could not publish %s to %s; check that the broker runs there", text.Count(waiting, "message"), p.url)
	}
	return nil
}

// Summary says what became of the frames.
func (p *Publisher) Summary() string {
	p.mu.Lock()
	defer p.mu.Unlock()
	summary := fmt.Sprintf("Published %s to %s.", text.Count(p.sent, "message"), p.url)
	if p.withheld > 0 {
		summary += fmt.Sprintf(" Kept back %s whose senders gave no consent to a public broker.", text.Count(p.withheld, "Meshtastic packet"))
	}
	if p.dropped > 0 {
		summary += fmt.Sprintf("\nwarning: dropped the oldest %s while the broker was away or slow", text.Count(p.dropped, "message"))
	}
	return summary
}
