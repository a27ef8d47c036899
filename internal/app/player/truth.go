package player

import (
	"cmp"
	"encoding/json"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/textio/outfile"
	"github.com/dechirp/dechirp/message"
	"github.com/dechirp/dechirp/pipeline"
	"github.com/dechirp/dechirp/replay"
)

// WriteTruth gives each frame the keys that decode --json would, and the symbols sent.
func WriteTruth(path string, force bool, scene replay.Scene) error {
	file, err := outfile.Create(path, force)
	if err != nil {
		return err
	}
	encoder := json.NewEncoder(file)
	for _, t := range scene.Frames {
		sent := chirp.Frame{Settings: t.Settings, TimeS: t.TimeS, DurationS: t.EndS() - t.TimeS, FreqHz: t.FreqHz, SNRdB: t.SNRdB, CRC: chirp.CRCOK, Payload: t.Payload}
		record := pipeline.NewRecord(sent, message.Keys{}, false)
		record.Trust, record.TrustBy = "", "" // nothing has been heard yet
		if err = encoder.Encode(struct {
			pipeline.Record
			Symbols []int `json:"symbols"`
		}{record, t.Symbols()}); err != nil {
			break
		}
	}
	return cmp.Or(err, file.Close())
}
