// Package jsonl writes frames as JSON Lines.
package jsonl

import (
	"encoding/json"
	"io"

	"github.com/dechirp/dechirp/internal/app/output"
)

// New writes each frame's record.
func New(w io.Writer) output.Sink {
	encoder := json.NewEncoder(w)
	return output.SinkFunc(func(h output.Heard) error {
		if h.DataOnly {
			return encoder.Encode(h.Record.Data)
		}
		return encoder.Encode(h.Record)
	})
}
