package output

import (
	"errors"
	"testing"
)

func TestQueueNeverWaitsAndCountsWhatItDrops(t *testing.T) {
	release, written := make(chan struct{}), 0
	q := NewQueue(SinkFunc(func(Heard) error {
		<-release
		written++
		return nil
	}), nil)
	for range 2 * queuedFrames {
		_ = q.Write(Heard{})
	}
	close(release)
	if err := q.Close(); err != nil || written < queuedFrames || written+q.Dropped != 2*queuedFrames || q.Dropped == 0 {
		t.Errorf("%d written, %d dropped, %v", written, q.Dropped, err)
	}
}

func TestQueueTellsOfAFailure(t *testing.T) {
	broken, failed := errors.New("broken"), make(chan struct{})
	q := NewQueue(SinkFunc(func(Heard) error { return broken }), func() { close(failed) })
	_ = q.Write(Heard{})
	<-failed
	if err := q.Close(); !errors.Is(err, broken) {
		t.Errorf("got %v", err)
	}
}
