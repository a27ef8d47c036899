package edge

import (
	"context"
	"strconv"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// introduce stores the run's name, if the servers read brief messages. Until that is done every frame goes whole,
// so that older servers lose nothing, nor does an edge that NATS allows only to publish copies.
func (p *Publisher) introduce(ctx context.Context, name string) {
	const again = time.Minute
	if p.introduced || time.Now().Before(p.introduceAt) {
		return
	}
	ctx, cancel := context.WithTimeout(ctx, ackTimeout/2)
	defer cancel()
	stream, err := p.js.Stream(ctx, CopiesStream)
	if err == nil || p.Counts().Stored > 0 {
		p.introduceAt = time.Now().Add(again)
	}
	if err != nil {
		return
	}

	if newest, _ := strconv.Atoi(stream.CachedInfo().Config.Metadata[VersionKey]); newest >= briefVersion {
		_, err = p.js.Publish(ctx, NameSubject(p.run), []byte(name), jetstream.WithRetryAttempts(0))
		if p.introduced = err == nil; err != nil && p.Counts().Stored == 0 {
			p.introduceAt = time.Time{} // the server is still starting
		}
	}
}
