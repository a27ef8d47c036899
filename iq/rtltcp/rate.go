package rtltcp

import (
	"fmt"
	"math"
	"time"
)

const (
	// Until it has our commands and has emptied its buffers, a server sends as it likes.
	settlingTime = time.Second
	// Samples come in bursts, so their count is only good to this much time. A crystal is far inside rateTolerance.
	jitterS, rateTolerance = 0.25, 0.005
	// A network that stalls catches up, so the count must stay wrong for this long.
	lastingTime = 2 * time.Second
)

// rateWatch notices samples that come at another rate than was asked for. Commands get no reply, so nothing else does.
type rateWatch struct {
	askedHz                  float64
	first, began, wrongSince time.Time
	bytes                    int64
	told                     bool
}

// add takes the size of a read. It returns the rate so far, and true once if that is wrong.
func (w *rateWatch) add(now time.Time, bytes int) (rateHz float64, isWrong bool) {
	if w.first.IsZero() {
		w.first = now
	}
	if w.began.IsZero() {
		if now.Sub(w.first) >= settlingTime {
			w.began = now
		}
		return 0, false
	}

	w.bytes += int64(bytes)
	samples, elapsedS := float64(w.bytes)/2, now.Sub(w.began).Seconds()
	switch {
	case math.Abs(samples/w.askedHz-elapsedS) < jitterS+rateTolerance*elapsedS:
		w.wrongSince = time.Time{}
	case w.wrongSince.IsZero():
		w.wrongSince = now
	case !w.told && now.Sub(w.wrongSince) >= lastingTime:
		w.told, isWrong = true, true
	}
	return samples / elapsedS, isWrong
}

func wrongRate(rateHz, askedHz float64) string {
	cause := "the server has another rate, so no frame can be read until you ask for that one"
	if rateHz < askedHz {
		cause = "either " + cause + ", or the network is too slow and samples are being dropped"
	}
	return fmt.Sprintf("samples come at about %.3g MS/s, and not at the rate of %g MS/s that was asked for; %s", rateHz/1e6, askedHz/1e6, cause)
}
