package edge

import (
	"context"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// introduction is what a publisher has found out on one connection.
type introduction struct {
	reconnects uint64
	done       bool
	againAt    time.Time
}

// mayBeBrief stores the run's name, if a server that reads brief messages is running. Otherwise every frame goes
// whole, so that older servers lose nothing, nor does an edge that NATS allows only to publish copies.
func (p *Publisher) mayBeBrief(ctx context.Context, name string) bool {
	const again = time.Minute
	if reconnects := p.conn.Stats().Reconnects; reconnects != p.intro.reconnects { // it may be another server
		p.intro = introduction{reconnects: reconnects}
	}
	if time.Now().Before(p.intro.againAt) {
		return p.intro.done
	}

	ctx, cancel := context.WithTimeout(ctx, ackTimeout/2)
	defer cancel()
	answer, err := p.conn.RequestWithContext(ctx, VersionSubject, nil)
	p.intro.done = err == nil && len(answer.Data) > 0 && answer.Data[0] >= briefVersion
	if p.intro.done {
		_, err = p.js.Publish(ctx, NameSubject(p.run), []byte(name), jetstream.WithRetryAttempts(0))
		p.intro.done = err == nil
	}
	if p.intro.done || ctx.Err() != nil { // a refusal is quick, so a server that is still starting is asked again
		p.intro.againAt = time.Now().Add(again)
	}
	return p.intro.done
}
