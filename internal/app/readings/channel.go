package readings

import (
	"github.com/dechirp/dechirp/internal/app/usage"
	"github.com/dechirp/dechirp/rss"
)

// Channel is an 802.15.4 channel as the flags name it: by number, by frequency, or not at all.
type Channel struct {
	Number           int
	FreqHz           float64
	ByNumber, ByFreq bool
}

// ErrNoChannel is for samples, which need one.
var ErrNoChannel = usage.Errorf("name the 802.15.4 channel with --channel N or --channel-freq HZ")

// Hz returns its centre.
func (c Channel) Hz() (hz float64, given bool, err error) {
	switch {
	case c.ByNumber && c.ByFreq:
		return 0, true, usage.Errorf("give --channel or --channel-freq, not both")
	case !c.ByNumber:
		return c.FreqHz, c.ByFreq, nil
	}
	hz, err = rss.ChannelHz(c.Number)
	if err != nil {
		err = usage.Mark(err)
	}
	return hz, true, err
}
