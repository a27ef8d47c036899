package pipeline

import (
	"bytes"
	"cmp"
	"time"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/message"
	"github.com/dechirp/dechirp/message/lorawan"
	"github.com/dechirp/dechirp/recovery/combine"
	"github.com/dechirp/dechirp/recovery/ecr"
)

// Reader is the first half of a Pipeline, for a service that waits for copies: it holds them until its caller
// says that a frame is due. It sums no repeats, which is each receiver's job, and recovers nothing across
// frames, which is a Device's. It serves one goroutine.
type Reader struct {
	keys     message.Keys
	codes    Codes
	gatherer combine.Gatherer
	senders  senders
}

// NewReader returns a reader that holds nothing.
func NewReader(o Options) *Reader {
	r := &Reader{keys: o.Keys, codes: o.Codes}
	r.gatherer.ToleranceS, r.gatherer.Mends = cmp.Or(o.ToleranceS, DefaultToleranceS), o.Codes.all.hasCheck()
	if r.gatherer.Mends || o.Keys.LoRaWAN != nil {
		r.gatherer.Prove = r.prove
	}
	return r
}

// Hold takes a copy, which must not be changed from then on.
func (r *Reader) Hold(c *Copy) { r.gatherer.Add(c) }

// Try returns the frame that a held copy is part of, by the copies so far, with its Belief. They stay held.
func (r *Reader) Try(c *Copy) *Result { return r.mend(r.gatherer.Try(c)) }

// MayGain reports whether a copy that has been held since could change a try.
func (r *Reader) MayGain(tried *Result, c *Copy) bool { return r.gatherer.MayGain(tried.gathered, c) }

// Take lets go of a try's copies, and returns the whole result, with the given ID if it is new. Frames are
// remembered against late copies for ten minutes of the caller's time, which may always be zero.
func (r *Reader) Take(tried *Result, id string, now time.Time) *Result {
	r.gatherer.Take(tried.gathered)
	tried.Frame = tried.gathered.Frame
	return r.finish(tried, id, now)
}

// Restore shows a reader a frame that an earlier one gave, with the copies that it came from. The codes
// are not tried again on one that it left Damaged.
func (r *Reader) Restore(f chirp.Frame, copies []*Copy, id string, wasDamaged bool, now time.Time) {
	g := r.gatherer.Restore(f, copies)
	result := &Result{Frame: g.Frame, Copies: copies, Belief: believe(&g.Frame), gathered: g}
	if !wasDamaged {
		result = r.mend(g)
	}
	result.ID = id
	r.remember(result, now)
	if r.codes.hasDaRe() {
		r.open(result, result.Copies[0]) // for its sender
	}
}

// Offset returns how far one run's clock is ahead of another's, if the two have shared a frame.
func (r *Reader) Offset(run, other uint64) (seconds float64, isKnown bool) {
	return r.gatherer.Offset(run, other)
}

// ForgetRun drops what has been learned of the clock of a run that is long over.
func (r *Reader) ForgetRun(run uint64) { r.gatherer.ForgetRun(run) }

// prove returns what a copy carries by a check that is longer than the CRC, or nil.
func (r *Reader) prove(f *chirp.Frame) []byte {
	if data := r.codes.all.prove(f); data != nil {
		return data
	}
	if r.isAuthentic(f) {
		return f.Payload
	}
	return nil
}

func (r *Reader) isAuthentic(f *chirp.Frame) bool {
	if r.keys.LoRaWAN == nil || f.CRC == chirp.CRCBad {
		return false
	}
	h, _ := lorawan.Parse(f.Payload) // what it refuses has no keys
	opened, _ := r.keys.LoRaWAN.Open(f.Payload, h)
	return opened.Authentic
}

// mend applies the code around a frame, and says how far it is believed.
func (r *Reader) mend(g *combine.Gathered) *Result {
	result := &Result{Frame: g.Frame, Copies: g.Copies, Combined: g.Combined, gathered: g, codes: r.codes.all}
	if !g.Combined {
		result.takeRepeats()
	}
	if r.codes.all.hasCheck() && g.CRC != chirp.CRCUnread {
		result.mended, result.Foreign = r.codes.all.mend(toMend(g)...)
	}
	if how := result.mended.how; how != "" {
		result.Carried = append([]byte{}, result.mended.data...)
		result.Combined = result.Combined || how == string(ecr.Vote) && len(g.Copies) > 1
	}
	result.Belief = believeChecked(&result.Frame, result.mended.how, r.isAuthentic(new(result.content())))
	return result
}

// takeRepeats notes that a frame needed its repeats, unless some receiver had it from one.
func (r *Result) takeRepeats() {
	for _, c := range r.Copies {
		if c.CRC != r.CRC || !bytes.Equal(c.Payload, r.Payload) {
			continue
		}
		r.Combined, r.Repeats = c.Repeats > 0, c.Repeats
		if c.Repeats == 0 {
			return
		}
	}
}

// toMend returns the frame, and unless that is good, each copy that says something else.
func toMend(g *combine.Gathered) []chirp.Frame {
	frames, isListed := []chirp.Frame{g.Frame}, !g.Combined
	for _, c := range g.Copies {
		switch {
		case g.CRC == chirp.CRCOK || c.CRC == chirp.CRCUnread:
		case isListed && bytes.Equal(c.Payload, g.Payload):
			isListed = false
		default:
			frames = append(frames, c.Frame)
		}
	}
	return frames
}

// finish weighs a frame that has been taken against those before it, and reads it.
func (r *Reader) finish(result *Result, id string, now time.Time) *Result {
	newest := result.Copies[0]
	result.ID = id
	if joint := r.gatherer.Recall(result.gathered, now); joint != nil {
		result = r.weighLate(joint, id)
	}
	r.remember(result, now)
	return r.read(result, newest)
}

// weighLate returns what a late copy makes of a frame that is out already.
func (r *Reader) weighLate(joint *combine.Gathered, id string) *Result {
	result, earlier := r.mend(joint), joint.Earlier
	result.ID, result.earlier = id, earlier
	isChanged := string(result.Carried) != earlier.Carried || result.Carried == nil && string(result.Payload) != earlier.Payload
	isAsProven := result.Carried != nil || earlier.Carried == ""
	switch {
	case earlier.ID == "": // it had no header, and so was never shown
	case result.Belief.Level != Damaged && !result.wasRead(), result.Belief.IsGood() && isChanged && isAsProven:
		result.Replaces = earlier.ID
	default:
		result.ID, result.IsLate = earlier.ID, true
	}

	if result.IsLate && result.wasRead() && (isChanged || result.Belief.Level == Damaged) { // what was said stands
		result.Payload, result.Carried, result.Belief = []byte(earlier.Payload), nil, Belief{Level: Level(earlier.Verdict)}
		if earlier.Carried != "" {
			result.Carried = []byte(earlier.Carried)
		}
	}
	return result
}

func (r *Reader) remember(result *Result, now time.Time) {
	memo := combine.Memo{ID: result.ID, Verdict: string(result.Belief.Level), Payload: string(result.Payload), Carried: string(result.Carried)}
	if result.CRC == chirp.CRCUnread && !result.IsLate {
		memo.ID = ""
	}
	r.gatherer.Remember(result.gathered, memo, now)
}

// read gives a result its message and its uplink. newest is the copy that has just come.
func (r *Reader) read(result *Result, newest *Copy) *Result {
	if result.CRC == chirp.CRCUnread || result.IsLate && result.wasRead() {
		return result
	}
	if result.Belief.Level != Damaged {
		result.Message = message.Read(result.content(), r.keys)
	}
	if !r.codes.IsZero() {
		r.open(result, newest)
	}
	return result
}
