package combine

import (
	"fmt"
	"testing"
	"time"

	"github.com/dechirp/dechirp/chirp"
)

func TestMemoryIsBounded(t *testing.T) {
	var g Gatherer
	remember := func(i int, now time.Time) {
		h := &Heard{Frame: chirp.Frame{TimeS: float64(i / 100), CRC: chirp.CRCOK, Payload: fmt.Append(nil, i/2)}, Timing: Live}
		g.Add(h)
		f := g.Try(h)
		g.Take(f)
		g.Remember(f, Memo{Payload: string(h.Payload)}, now)
	}
	began, m := time.Unix(1e9, 0), &g.memory
	for i := range maxRemembered + 500 {
		remember(i, began)
	}
	if len(m.traces) != maxRemembered || len(m.byPayload) != maxRemembered/2 || len(m.bySlot) != maxRemembered/100 || m.wholeBytes[timeOfDay] > wholeBytes[timeOfDay] {
		t.Errorf("it holds %d traces, %d payloads, %d slots and %d bytes", len(m.traces), len(m.byPayload), len(m.bySlot), m.wholeBytes[timeOfDay])
	}

	remember(0, began.Add(rememberFor+time.Millisecond))
	if held := len(g.pools[timeOfDay].all()); len(m.traces) != 1 || len(m.byPayload) != 1 || len(m.bySlot) != 1 || held != 0 {
		t.Errorf("after a silence it holds %d traces, %d payloads, %d slots and %d copies", len(m.traces), len(m.byPayload), len(m.bySlot), held)
	}
}
