package ctc

import (
	"fmt"
	"math"
	"slices"

	"github.com/dechirp/dechirp/rss"
)

const (
	// The readings are searched for packets after every hopS of them, or hopChirps if that is longer.
	hopS      = 0.2
	hopChirps = 32
	// settledChirps after its last, a packet is over: the search bridges a fade of 96, and a preamble may follow.
	settledChirps = 128
	// Paper mode's packets are too short to show the clock's error singly, so the first wait for clockPackets.
	clockPackets       = 16
	maxWaitingReadings = 1 << 18
	// leadChirps before a preamble show that it began out of silence.
	leadChirps = 4
	// abandonS of silence end a message. A sender that keeps to a duty cycle of 1% pauses for less.
	abandonS = 300
	// jumpReadings is how far a piece may begin from the end of the last, and still go on from it.
	jumpReadings = 8
)

// assembler makes messages of packets. Its methods return those that have ended.
type assembler interface {
	add(packets []rss.Packet) []Message
	lull() []Message // no packet is on the air, though more may come
	end() []Message  // the messages so far will get no more packets
	clone() assembler
}

// Receiver reads messages from a trace that comes in pieces, and may never end. It holds the readings of the
// last packet or so, and what it has of the message in progress. Its methods must not run at once.
type Receiver struct {
	book      *Codebook
	finder    rss.Finder
	assembler assembler

	window   rss.Trace    // the readings that may hold a packet that is not over
	unsought int          // how many of them came since the last search
	open     []rss.Packet // what that search found, and may still grow
	taken    int          // packets that were given to the assembler
	takenS   float64      // the DataS of the last
	isActive bool         // whether it has had any since it was last ended

	anyWhole bool
	clues    clues
}

// NewReceiver returns a Receiver that has heard nothing.
func (b *Codebook) NewReceiver(rule Rule) (*Receiver, error) {
	if err := b.check(); err != nil {
		return nil, err
	}
	return &Receiver{book: b, assembler: b.newAssembler(rule), takenS: math.Inf(-1)}, nil
}

func (b *Codebook) newAssembler(rule Rule) assembler {
	if b.Mode == Dense {
		return b.newDenseAssembler()
	}
	return &paperAssembler{book: b, adapted: b, rule: rule}
}

func (r *Receiver) nowS() float64 {
	return r.window.StartS + float64(len(r.window.DBm))/r.window.RateHz
}

// Add takes the next piece of the trace, and returns the messages that have ended, whole or not. A message
// usually comes within 0.2 s and 128 chirps of its last packet; one that lacks packets waits for the next, or for
// five minutes. All pieces have one rate. One whose StartS is not where the last ended begins after a gap.
func (r *Receiver) Add(piece rss.Trace) (messages []Message, err error) {
	if r.window.RateHz == 0 {
		if err := r.book.checkRate(piece.RateHz); err != nil {
			return nil, err
		}
		r.window.RateHz, r.window.StartS = piece.RateHz, piece.StartS
	}
	if piece.RateHz != r.window.RateHz {
		return nil, fmt.Errorf("the rate of the readings changed from %g to %g Hz; use a new Receiver", r.window.RateHz, piece.RateHz)
	}
	if math.Abs(piece.StartS-r.nowS())*piece.RateHz > jumpReadings {
		messages = r.drain()
		r.window.StartS, r.takenS = piece.StartS, min(r.takenS, piece.StartS)
	}
	if !r.anyWhole {
		r.clues.addReadings(piece)
	}

	hop := int(min(max(hopS, hopChirps*r.book.chirpS())*piece.RateHz, rss.MaxReadings))
	for rest := piece.DBm; len(rest) > 0; {
		n := min(len(rest), hop-r.unsought)
		r.window.DBm, r.unsought, rest = append(r.window.DBm, rest[:n]...), r.unsought+n, rest[n:]
		if r.unsought == hop {
			messages = append(messages, r.search()...)
		}
	}
	return r.noted(messages), nil
}

// Pause says that no readings are coming for now. It returns the messages that are whole already, which Add
// would hold until it had seen the silence after them. The trace may then go on as if nothing had happened.
func (r *Receiver) Pause() []Message {
	if r.unsought == 0 && len(r.open) == 0 {
		return nil
	}
	messages := r.search()
	// The last packet may have been cut short, so packets are taken early only if they make a message whole.
	for count := 0; count <= len(r.open); count++ {
		trial := r.assembler.clone()
		if found := append(trial.add(r.open[:count]), trial.lull()...); slices.ContainsFunc(found, Message.Whole) {
			messages, r.assembler = append(messages, found...), trial
			r.markTaken(count)
			count = 0
		}
	}
	r.open = nil // the next search finds them again
	return r.noted(messages)
}

// End returns the last messages. If none was ever whole, and the packets were not sent by the codebook, the error
// says how they differ.
func (r *Receiver) End() ([]Message, error) {
	messages := r.noted(append(r.drain(), r.assembler.end()...))
	if trace := r.clues.trace(); !r.anyWhole && len(trace.DBm) > 0 {
		if err := r.book.diagnose(trace, trace.Packets(r.book.chirpS()), r.clues.messages); err != nil {
			return nil, err
		}
	}
	return messages, nil
}

func (r *Receiver) noted(messages []Message) []Message {
	for _, m := range messages {
		r.anyWhole = r.anyWhole || m.Whole()
		r.clues.addMessage(m)
	}
	return messages
}

// find sets open to the packets in the window that have not been taken.
func (r *Receiver) find() {
	r.unsought = 0
	r.open = slices.DeleteFunc(r.finder.Packets(r.window, r.book.chirpS()), func(p rss.Packet) bool { return p.DataS < r.takenS+2*r.book.chirpS() })
}

func (r *Receiver) markTaken(count int) {
	if count > 0 {
		r.taken += count
		r.takenS, r.isActive, r.open = r.open[count-1].DataS, true, r.open[count:]
	}
}

// drain takes all that the window holds, and empties it.
func (r *Receiver) drain() []Message {
	r.find()
	messages := append(r.assembler.add(r.open), r.assembler.lull()...)
	r.markTaken(len(r.open))
	r.window.DBm = r.window.DBm[:0]
	return messages
}

// search takes the packets that are over, and drops the readings that no other can need.
func (r *Receiver) search() (messages []Message) {
	r.find()
	keepS, over := r.nowS()-settledChirps*r.book.chirpS(), 0
	for over < len(r.open) && r.open[over].EndS() < keepS {
		over++
	}
	if r.book.Mode == Paper && r.taken+len(r.open) < clockPackets && over < len(r.open) && len(r.window.DBm) < maxWaitingReadings {
		over = 0
	}
	messages = r.assembler.add(r.open[:over])
	r.markTaken(over)
	if len(r.open) == 0 {
		messages = append(messages, r.assembler.lull()...)
		if r.isActive && r.nowS() > r.takenS+abandonS {
			messages, r.isActive = append(messages, r.assembler.end()...), false
		}
	}

	for _, p := range r.open {
		keepS = min(keepS, p.TimeS-leadChirps*r.book.chirpS())
	}
	if stale := int((keepS - r.window.StartS) * r.window.RateHz); stale > 0 {
		r.window.DBm, r.window.StartS = slices.Delete(r.window.DBm, 0, stale), r.window.StartS+float64(stale)/r.window.RateHz
	}
	return messages
}
