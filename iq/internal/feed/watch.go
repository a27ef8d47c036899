package feed

import "time"

// SilenceLimit is how long a radio may give nothing before it counts as gone.
const SilenceLimit = 3 * time.Second

// Watch ends the feed with gone when the radio is no longer alive, or falls silent. It returns then,
// or when stop is closed.
func (f *Feed) Watch(stop <-chan struct{}, alive func() bool, gone error) {
	const period = 100 * time.Millisecond
	ticker := time.NewTicker(period)
	defer ticker.Stop()
	// Counting ticks, and not time, forgives a process that was suspended.
	for last, silence := int64(0), time.Duration(0); silence < SilenceLimit && alive(); silence += period {
		select {
		case <-stop:
			return
		case <-ticker.C:
		}
		if arrived := f.Arrived(); arrived != last {
			last, silence = arrived, 0
		}
	}
	f.End(gone)
}
