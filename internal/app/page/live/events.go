package live

import (
	"sync"
)

// event is one of a stream. A frame also has a longer form.
type event struct {
	name           string
	data, withMaps []byte
}

func (e event) text(withMaps bool) []byte {
	if withMaps && e.withMaps != nil {
		return e.withMaps
	}
	return e.data
}

// eventLog keeps the latest events, numbered from 1. Each reader follows it at its own pace, so none can hold up the writer.
type eventLog struct {
	maxEvents, maxBytes int

	mu             sync.Mutex
	events         []event
	dropped, bytes int
	readers        map[chan struct{}]bool
}

func (l *eventLog) add(e event) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.events, l.bytes = append(l.events, e), l.bytes+len(e.data)+len(e.withMaps)
	for len(l.events) > l.maxEvents || l.bytes > l.maxBytes {
		l.bytes -= len(l.events[0].data) + len(l.events[0].withMaps)
		l.events[0] = event{}
		l.events, l.dropped = l.events[1:], l.dropped+1
	}
	for wake := range l.readers {
		select {
		case wake <- struct{}{}:
		default:
		}
	}
}

func (l *eventLog) count() int {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.dropped + len(l.events)
}

// after returns up to limit of the events that are kept after a number, and the number of the first.
func (l *eventLog) after(number, limit int) (events []event, first int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	from := min(max(0, number-l.dropped), len(l.events))
	return append(events, l.events[from:min(len(l.events), from+limit)]...), l.dropped + from + 1
}

// follow returns a channel that is ready at once, and again whenever there is more.
func (l *eventLog) follow() (wake chan struct{}, stop func()) {
	wake = make(chan struct{}, 1)
	wake <- struct{}{}
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.readers == nil {
		l.readers = map[chan struct{}]bool{}
	}
	l.readers[wake] = true
	return wake, func() {
		l.mu.Lock()
		defer l.mu.Unlock()
		delete(l.readers, wake)
	}
}
