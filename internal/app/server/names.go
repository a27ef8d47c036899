package server

import (
	"context"
	"math"
	"slices"
	"strconv"

	"github.com/dechirp/dechirp/internal/app/edge"
)

// named returns an edge's message with its name, which a brief one lacks.
func (w *airWorker) named(ctx context.Context, data []byte) (m edge.Message, whole []byte, err error) {
	const maxNames = 1 << 14
	if m, err = edge.ParseMessage(data); err != nil || !edge.IsBrief(data) || m.Receiver != "" {
		return m, data, err
	}

	name, known := w.names[m.Run]
	if !known {
		stored, err := get(ctx, w.store.state, edge.NameSubject(m.Run), 0)
		if err != nil {
			return m, nil, err
		}
		if name = "edge " + strconv.FormatUint(m.Run, 36); stored != nil { // or the stream has dropped it
			name = string(stored.Data[:min(len(stored.Data), math.MaxUint8)])
		}
		if len(w.names) >= maxNames {
			clear(w.names)
		}
		w.names[m.Run] = name
	}
	m.Receiver = name
	return m, append(slices.Clip(data), name...), nil
}
