// Package load tells how much of the machine a receiver takes, and whether it keeps up with its radio.
package load

import (
	"fmt"
	"runtime"
	"time"
)

const (
	// A stretch is long enough to even out a long frame and the radio's bursts.
	stretch = 1500 * time.Millisecond
	// A receiver is behind if it gets through less than keptUp of the radio's samples, though it waits for
	// them for under leastWaiting of the time, in behindStretches in a row. The first may be only its start.
	keptUp, leastWaiting, behindStretches = 0.95, 0.1, 2
	// settledStretches pass before the usage is told.
	settledStretches = 3
)

// Usage is what a receiver took over some time.
type Usage struct {
	// Cores is the CPU time for each second of signal, which may be more than the machine has.
	Cores float64
	// Share is the part of the radio's samples that it got through.
	Share float64
}

func (u Usage) String() string {
	cores := runtime.GOMAXPROCS(0)
	if cores == 1 {
		return fmt.Sprintf("%.0f%% of this machine's one core", 100*u.Cores)
	}
	return fmt.Sprintf("%.0f%% of a core, which is %.0f%% of this machine's %d", 100*u.Cores, 100*u.Cores/float64(cores), cores)
}

// Meter watches the reads of a radio. It serves one goroutine.
type Meter struct {
	RateHz float64
	// Settled is called once, when the receiver has kept up for a few seconds. Behind is called for each stretch in which it does not.
	Settled, Behind func(Usage)
	// Now and CPUTime are the clocks. If they are nil, the real ones are used.
	Now     func() time.Time
	CPUTime func() time.Duration

	whole, recent     tally
	stretches, behind int
	settled           bool
}

// tally counts from a moment on.
type tally struct {
	began   time.Time
	cpu     time.Duration // at that moment
	waited  time.Duration
	samples int64
}

func (m *Meter) start(now time.Time) tally { return tally{began: now, cpu: m.CPUTime()} }

func (m *Meter) usage(t tally, now time.Time) Usage {
	signalS := max(1, float64(t.samples)) / m.RateHz
	return Usage{(m.CPUTime() - t.cpu).Seconds() / signalS, signalS / now.Sub(t.began).Seconds()}
}

// Watch calls read, which returns the number of samples that it got.
func (m *Meter) Watch(read func() int) {
	if m.Now == nil {
		m.Now, m.CPUTime = time.Now, processTime
	}
	before := m.Now()
	samples := int64(read())
	now := m.Now()
	if m.whole.began.IsZero() { // the wait for the first samples is the radio's start
		m.whole, m.recent = m.start(now), m.start(now)
		return
	}
	m.whole.samples += samples
	m.recent.samples += samples
	m.recent.waited += now.Sub(before)
	if now.Sub(m.recent.began) >= stretch {
		m.judge(now)
	}
}

func (m *Meter) judge(now time.Time) {
	usage, waiting := m.usage(m.recent, now), float64(m.recent.waited)/float64(now.Sub(m.recent.began))
	m.recent = m.start(now)
	m.stretches++
	m.behind++
	if usage.Share >= keptUp || waiting >= leastWaiting {
		m.behind = 0
	}
	switch {
	case m.behind >= behindStretches:
		m.Behind(usage)
	case m.behind == 0 && m.stretches >= settledStretches && !m.settled && usage.Share >= keptUp:
		m.settled = true
		m.Settled(usage)
	}
}

// Whole returns the usage since the first samples, and false if that is too short a time to tell.
func (m *Meter) Whole() (Usage, bool) {
	if m.stretches == 0 || m.whole.samples == 0 {
		return Usage{}, false
	}
	return m.usage(m.whole, m.Now()), true
}
