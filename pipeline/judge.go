package pipeline

import "github.com/dechirp/dechirp/recovery/dare"

const (
	// One failed check may be a restart that no frame showed. A second, with none that held between, is not.
	damningFailures = 2
	// A check on a short unit can hold by chance, but hardly three in a row.
	clearingPasses = 3
)

// judge tells a device's DaRe frames from payloads that only begin like one, as one in ten does.
// Its zero value takes them for DaRe. It is stored as JSON.
type judge struct {
	Failures int    `json:"failures,omitempty"`
	Passes   int    `json:"passes,omitempty"` // in a row
	Counter  uint32 `json:"counter,omitempty"`
}

// note takes a frame's counter, and the decoder's counts from before and after it.
func (j *judge) note(counter uint32, before, after dare.Stats) {
	rose := counter > j.Counter // one that goes back explains a failure
	j.Counter = counter
	switch {
	case rose && after.Contradictions > before.Contradictions:
		j.Failures, j.Passes = j.Failures+1, 0
	case after.Agreed > before.Agreed:
		j.Passes = min(j.Passes+1, clearingPasses)
	}
	if j.Passes == clearingPasses {
		j.Failures = 0
	}
}

// noteMended takes what a damaged frame has given, so that a step back from there is seen for what it is.
func (j *judge) noteMended(units []dare.Unit) {
	for _, u := range units {
		if u.Mended {
			j.Counter = max(j.Counter, u.Counter)
		}
	}
}

// notDaRe reports whether the checks keep failing. That ends once they hold.
func (j judge) notDaRe() bool { return j.Failures >= damningFailures }
