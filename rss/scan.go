package rss

import (
	"errors"
	"io"
	"math"
	"slices"
)

const (
	// The rate is taken from the first rows: fewer than any message has, or more if the times have few digits.
	minRateRows = 1 << 9
	maxRateRows = 1 << 19
	// allRows are more than a Trace holds, so a scanner that waits for them finds the rate from the whole file.
	allRows = MaxReadings + 1
	// skippedPause, in steps, is not filled: the next piece just begins later.
	skippedPause = 1 << 16
)

// ScanCSV reads what ReadCSV does, but of any length and as it comes. It gives the trace to take in pieces, whose
// readings last until take returns, and stops at take's first error. It finds the rate from the first 512 rows,
// or from more if their times are coarse. cutLine is as in Trace.
func ScanCSV(r io.Reader, rateHz float64, take func(piece Trace) error) (cutLine int, err error) {
	return scanCSV(r, rateHz, minRateRows, take)
}

func scanCSV(r io.Reader, rateHz float64, rateRows int, take func(piece Trace) error) (cutLine int, err error) {
	table, err := openTable(r, rateHz)
	if err != nil {
		return 0, err
	}
	defer table.rows.Close()
	s := scanner{table: table, take: take, rateRows: rateRows, piece: Trace{RateHz: rateHz, DBm: make([]float32, 1)}}
	if rateHz != 0 {
		return table.scan(s.emit)
	}
	if cutLine, err = table.scan(s.row); err == nil && s.piece.RateHz == 0 {
		err = s.findRate()
	}
	return cutLine, err
}

// scanner puts timed rows on an even grid.
type scanner struct {
	table *traceTable
	take  func(Trace) error

	held     []float32 // until the rate is known
	rateRows int       // how many to hold before the next try at it
	spacing

	piece   Trace
	startS  float64 // of the grid
	emitted int64   // since then

	// Times count from origin, which keeps their digits.
	origin, next, last float64
	lastDBm, lowest    float32
}

func (s *scanner) emit(dBm float32) error {
	s.piece.StartS, s.piece.DBm[0] = s.startS+float64(s.emitted)/s.piece.RateHz, dBm
	s.emitted++
	return s.take(s.piece)
}

func (s *scanner) row(dBm float32) error {
	if s.piece.RateHz != 0 {
		at := s.table.times[len(s.table.times)-1]
		s.table.times = append(s.table.times[:0], at) // the next row is checked against it
		s.uneven = s.uneven || s.strays(at)
		return s.place(at, dBm)
	}

	if len(s.held) == MaxReadings {
		return errTooLong
	}
	s.held = append(s.held, dBm)
	if len(s.held) < s.rateRows {
		return nil
	}

	err := s.findRate()
	if s.piece.RateHz == 0 && errors.Is(err, ErrUnknownRate) && s.rateRows < maxRateRows {
		s.rateRows *= 2
		return nil
	}
	return err
}

// findRate settles the grid, and places the rows that were held.
func (s *scanner) findRate() (err error) {
	times := s.table.times
	if s.spacing, err = spacingOf(times, s.table.timeHeading()); err != nil {
		return err
	}

	s.piece.RateHz, s.lowest = s.rateHz(), slices.Min(s.held)
	s.restart(times[0])
	for i := 0; i < len(s.held) && err == nil; i++ {
		err = s.place(times[i], s.held[i])
	}
	s.held = nil
	return err
}

// strays reports whether the next row's time is off the grid, which a pause that will be skipped is not.
func (s *scanner) strays(at float64) bool {
	return !s.rounded && !s.skipsTo(at) && math.Abs(at-s.origin-s.next) > maxStray*s.step
}

func (s *scanner) skipsTo(at float64) bool { return at-s.origin-s.last > skippedPause*s.step }

func (s *scanner) restart(at float64) {
	s.origin, s.next, s.last, s.startS, s.emitted = at, 0, 0, at*s.unitS, 0
}

// place passes rows on as they are while their times keep to the grid, and interpolates once one has not.
func (s *scanner) place(at float64, dBm float32) error {
	const followRows = 16 // over which the grid follows the times, since the step is not exact
	if s.skipsTo(at) {
		s.restart(at)
	}
	at -= s.origin
	from, fromDBm := s.last, s.lastDBm
	s.last, s.lastDBm, s.lowest = at, dBm, min(s.lowest, dBm)

	if !s.uneven {
		s.next += s.step + (at-s.next)/followRows
		return s.emit(dBm)
	}
	for ; s.next <= at+s.step/100; s.next += s.step { // a row that is on the grid does not wait for the next
		level := dBm
		switch {
		case at-from > longPause*s.step && min(s.next-from, at-s.next) > s.step:
			level = s.lowest
		case s.next < at:
			level += (fromDBm - dBm) * float32((at-s.next)/(at-from))
		}
		if err := s.emit(level); err != nil {
			return err
		}
	}
	return nil
}
