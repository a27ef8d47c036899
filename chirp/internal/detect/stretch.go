package detect

import (
	"slices"

	"github.com/dechirp/dechirp/internal/dsp/kernel"
)

// Stretch is a part of one channel to look at again, as kernel.Level leaves it. It begins with a window.
type Stretch struct {
	Samples     []kernel.Fixed
	FirstWindow int64
}

// segment is the part of a stretch that one column of a bank scans.
type segment struct{ stretch, from int }

// sharedWindows overlap between a stretch's segments, so that seven of a preamble's eight chirps lie in one.
const sharedWindows = 5

// ScanStretches appends the triggers of the given kinds at one SF. Their Channel is an index of stretches.
// Long stretches are cut into segments, so that a few of them fill a bank.
func (s *Scanner) ScanStretches(triggers []ChannelTrigger, stretches []Stretch, sf int, kinds []Kind) []ChannelTrigger {
	if len(stretches) == 0 {
		return triggers
	}
	windows := s.cut(stretches, sf)
	for segments := range slices.Chunk(s.segments, kernel.RowChannels) {
		s.sfs = append(s.sfs[:0], sf)
		s.channelSFs = s.channelSFs[:0]
		for range segments {
			s.channelSFs = append(s.channelSFs, s.sfs)
		}
		s.again.reset(s.channelSFs, kinds)
		from := len(triggers)
		for done := 0; done < windows<<sf; done += kernel.MostWoven {
			s.weave(s.again.Room()[:kernel.MostWoven], stretches, segments, sf, done)
			triggers = s.ScanArray(triggers, &s.again, kernel.MostWoven)
		}
		for i := range triggers[from:] {
			t := &triggers[from+i]
			part := segments[t.Channel]
			t.Channel, t.Window = part.stretch, t.Window+stretches[part.stretch].FirstWindow+int64(part.from)
		}
	}
	return triggers
}

// cut sets the segments, and returns their length in windows: the least at which they fill no more banks than the stretches do.
func (s *Scanner) cut(stretches []Stretch, sf int) (windows int) {
	columns, total := (len(stretches)+kernel.RowChannels-1)/kernel.RowChannels*kernel.RowChannels, 0
	for _, stretch := range stretches {
		total += len(stretch.Samples) >> sf
	}
	if total < columns*sharedWindows*2 { // more columns would be mostly overlap, and half as many take half the time
		columns = max(len(stretches), columns/2)
	}
	for windows = max(sharedWindows+1, total/columns); ; windows += 1 + windows/16 {
		s.segments = s.segments[:0]
		for i, stretch := range stretches {
			for from := 0; from == 0 || from+sharedWindows < len(stretch.Samples)>>sf; from += windows - sharedWindows {
				s.segments = append(s.segments, segment{i, from})
			}
		}
		if len(s.segments) <= columns {
			return windows
		}
	}
}

// weave fills dst with the segments, from their sample first on. Past a stretch's end they are silent.
func (s *Scanner) weave(dst []kernel.Row, stretches []Stretch, segments []segment, sf, first int) {
	if s.woven == nil {
		s.woven = kernel.NewAligned[kernel.Fixed](kernel.RowChannels * kernel.MostWoven)
	}
	var channels [kernel.RowChannels][]kernel.Fixed
	for c, part := range segments {
		samples := stretches[part.stretch].Samples
		channels[c] = samples[min(len(samples), part.from<<sf+first):]
	}
	kernel.Weave(dst, &channels, s.woven)
}
