package player

import (
	"errors"
	"io"

	"github.com/dechirp/dechirp/internal/app/samplefile"
	"github.com/dechirp/dechirp/internal/sim/airsim"
	"github.com/dechirp/dechirp/internal/stream/level"
	"github.com/dechirp/dechirp/internal/stream/pump"
	"github.com/dechirp/dechirp/iq"
)

// Samples can be started again, unless they come from a pipe.
type Samples struct {
	iq.Info
	source    iq.Source
	reopen    func() (iq.Source, error)
	recording *iq.Recording // nil for a scene
}

// Open calls open for a recording, and again whenever a file starts anew.
func Open(path string, open func() (*iq.Recording, error)) (*Samples, error) {
	recording, err := open()
	if err != nil {
		return nil, err
	}

	s := &Samples{Info: recording.Info(), source: recording, recording: recording}
	if _, totalBytes := recording.Progress(); totalBytes > 0 && path != "-" {
		s.reopen = func() (iq.Source, error) {
			again, err := open()
			if err == nil {
				_ = s.recording.Close() // only read from
				s.recording = again
			}
			return again, err
		}
	}
	return s, nil
}

// FromAir returns a scene's samples.
func FromAir(air airsim.Air) (*Samples, error) {
	source, err := air.Source()
	if err != nil {
		return nil, err
	}
	return &Samples{Info: samplefile.SceneInfo(air.Scene, iq.CF32), source: source, reopen: air.Source}, nil
}

// Close closes a recording, and returns its warnings.
func (s *Samples) Close() (warnings []string) {
	if s.recording == nil {
		return nil
	}
	warnings = s.recording.Warnings()
	_ = s.recording.Close() // only read from
	return warnings
}

func (s *Samples) Read(dst []complex64) (int, error) {
	n, err := s.source.Read(dst)
	if errors.Is(err, io.EOF) && s.reopen != nil {
		s.source, err = s.reopen()
		if err == nil && n == 0 {
			return s.source.Read(dst)
		}
	}
	return n, err
}

// measure reads the levels of the first minute, or of a pipe's first seconds, which it then puts back.
func (s *Samples) measure() (level.Levels, error) {
	if s.reopen == nil {
		head, err := pump.ReadAll(pump.Limit(s.source, int64(min(2*s.RateHz, 1<<23))))
		s.source = &pump.Source{Samples: head, Then: s.source}
		levels, _ := level.Measure(&pump.Source{Samples: head}, s.RateHz)
		return levels, err
	}
	levels, err := level.Measure(pump.Limit(s.source, int64(min(60*s.RateHz, 1<<26))), s.RateHz)
	if err == nil {
		s.source, err = s.reopen()
	}
	return levels, err
}
