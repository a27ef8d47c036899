package station

import (
	"time"

	"github.com/dechirp/dechirp/chirp"
)

// Tally counts what an input has given.
type Tally struct {
	chirp.Stats
	Began  time.Time
	Frames map[chirp.CRCStatus]int
	// Repaired counts the good frames in which the code or the CRC overruled the demodulator.
	Repaired int
	// Summed counts those that took earlier copies.
	Summed int
}

func (t *Tally) add(stats chirp.Stats) {
	t.Samples += stats.Samples
	t.Lost += stats.Lost
	t.Unread += stats.Unread
	t.Shed += stats.Shed
	t.LongInterleaved += stats.LongInterleaved
}

func (t *Tally) count(f chirp.Frame) {
	t.Frames[f.CRC]++
	if f.CRC == chirp.CRCOK && f.Repaired() {
		t.Repaired++
	}
}
