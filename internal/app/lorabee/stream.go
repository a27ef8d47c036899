package lorabee

import (
	"errors"
	"io"
	"os"
	"sync"
	"time"

	"github.com/dechirp/dechirp/ctc"
	"github.com/dechirp/dechirp/rss"
)

// stream gives readings to a receiver, and prints what comes of them.
type stream struct {
	receiver *ctc.Receiver
	print    func(ctc.Message) error

	mutex  sync.Mutex // between add and the watch for pauses
	heardS float64
	err    error // the first of the receiver or of print
}

func (s *stream) show(messages []ctc.Message, err error) error {
	for i := 0; i < len(messages) && err == nil; i++ {
		err = s.print(messages[i])
	}
	return err
}

func (s *stream) add(piece rss.Trace) error {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.err == nil {
		s.heardS += float64(len(piece.DBm)) / piece.RateHz
		s.err = s.show(s.receiver.Add(piece))
	}
	return s.err
}

func (s *stream) addAll(meter *rss.Meter, rateHz float64) error {
	block := make([]float32, 1024)
	for count := 0; ; {
		n, err := meter.Read(block)
		if errors.Is(err, io.EOF) {
			return nil
		} else if err == nil {
			err = s.add(rss.Trace{RateHz: rateHz, StartS: float64(count) / rateHz, DBm: block[:n]})
		}
		if err != nil {
			return err
		}
		count += n
	}
}

// watchForPauses tells the receiver when a pipe's writer stops for a while, so that a message does not wait
// for the readings after it. A file has no pauses. The function that it returns ends the watch.
func (s *stream) watchForPauses(path string) (stop func()) {
	const pause = 100 * time.Millisecond
	if info, err := os.Stat(path); path != "-" && err == nil && info.Mode().IsRegular() {
		return func() {}
	}
	var watch sync.WaitGroup
	stopped := make(chan struct{})
	watch.Go(func() {
		for lastS := 0.0; ; {
			select {
			case <-stopped:
				return
			case <-time.After(pause):
			}
			s.mutex.Lock()
			if s.heardS == lastS && s.err == nil {
				s.err = s.show(s.receiver.Pause(), nil)
			}
			lastS = s.heardS
			s.mutex.Unlock()
		}
	})
	return sync.OnceFunc(func() {
		close(stopped)
		watch.Wait()
	})
}
