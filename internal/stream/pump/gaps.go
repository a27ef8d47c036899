package pump

import (
	"errors"

	"github.com/dechirp/dechirp/iq"
)

// WithGaps gives a recording's gaps as a radio would.
func WithGaps(source iq.Source, gaps []iq.Gap) iq.Source { return &gapped{Source: source, gaps: gaps} }

type gapped struct {
	iq.Source
	gaps  []iq.Gap
	given int64
}

func (g *gapped) Read(dst []complex64) (int, error) {
	if len(g.gaps) > 0 {
		gap := g.gaps[0]
		if gap.Sample == g.given {
			g.gaps = g.gaps[1:]
			return 0, gap
		}
		dst = dst[:min(int64(len(dst)), gap.Sample-g.given)]
	}
	n, err := g.Source.Read(dst)
	g.given += int64(n)
	return n, err
}

// FillGaps fills a source's gaps with silence, which keeps the times right.
func FillGaps(source iq.Source) iq.Source { return &silenced{Source: source} }

type silenced struct {
	iq.Source
	owed int64
}

func (s *silenced) Read(dst []complex64) (int, error) {
	if s.owed == 0 {
		n, err := s.Source.Read(dst)
		gap, isGap := errors.AsType[iq.Gap](err)
		if s.owed = gap.Lost; !isGap {
			return n, err
		}
	}
	dst = dst[:min(int64(len(dst)), s.owed)]
	clear(dst)
	s.owed -= int64(len(dst))
	return len(dst), nil
}
