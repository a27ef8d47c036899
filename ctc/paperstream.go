package ctc

import (
	"slices"

	"github.com/dechirp/dechirp/rss"
)

const (
	// adaptingPackets are enough for adaptedTo.
	adaptingPackets = 64
	// Votes before any open message are dropped once there are strayVotes of them, but for the longest header.
	strayVotes  = 1024
	headerVotes = 8 * paperHeaderBytes * MaxAttempts
)

// paperAssembler makes messages of packets as they come. It holds the votes since the last message.
type paperAssembler struct {
	book, adapted *Codebook
	rule          Rule
	sample        []rss.Packet // for the next adaptation
	isSettled     bool         // whether adapted is from a full sample

	votes []*vote
	slack int  // attempts of the last message that may be among them
	due   int  // the number of votes at which to read them again
	fresh bool // whether any came since the last lull
}

func (a *paperAssembler) adapt(packets []rss.Packet) {
	a.sample = append(a.sample, packets...)
	isFull := len(a.sample) >= adaptingPackets
	if isFull || !a.isSettled {
		a.adapted = a.book.adaptedTo(a.sample)
	}
	if isFull {
		a.sample, a.isSettled = nil, true
	}
}

func (a *paperAssembler) add(packets []rss.Packet) []Message {
	if len(packets) == 0 {
		return nil
	}
	if a.rule == Likeliest {
		a.adapt(packets)
	}
	a.votes, a.fresh = append(a.votes, a.adapted.votes(packets, a.rule)...), true
	if len(a.votes) < a.due {
		return nil
	}
	return a.takeEnded(false)
}

func (a *paperAssembler) lull() []Message {
	if !a.fresh {
		return nil
	}
	a.fresh = false
	return a.takeEnded(true)
}

// takeEnded returns the messages that have ended, and drops their votes. In a lull, a whole message does not
// wait for its last attempts.
func (a *paperAssembler) takeEnded(inLull bool) []Message {
	r := a.book.readVotes(a.votes, a.slack)
	ended, used := 0, 0
	for i, m := range r.messages {
		if m.Whole() && (inLull || r.ends[i].missing == 0) || m.Data != nil && r.missing == 0 {
			ended, used, a.slack = i+1, r.ends[i].votes, r.ends[i].slack
		}
	}
	messages := r.messages[:ended]

	if ended == 0 {
		stray := len(a.votes) - headerVotes
		if r.missing > 0 {
			stray = min(stray, slices.IndexFunc(a.votes, func(v *vote) bool { return v.timeS >= r.openS }))
		}
		if stray >= strayVotes {
			messages = a.book.readVotes(a.votes[:stray], a.slack).messages
			used, a.slack = stray, 0
		}
	}
	a.votes = slices.Clone(a.votes[used:])

	// A reading takes time in proportion to the votes, so a long message is read seldom until its end is near.
	wait := len(a.votes) / 8
	if r.missing > 0 {
		wait = min(wait, r.missing/2)
	}
	a.due = len(a.votes) + wait
	return messages
}

func (a *paperAssembler) end() []Message {
	messages := a.book.readVotes(a.votes, a.slack).messages
	a.votes, a.slack, a.due = nil, 0, 0
	return messages
}

func (a *paperAssembler) clone() assembler {
	c := *a
	c.sample, c.votes = slices.Clip(a.sample), slices.Clip(a.votes)
	return &c
}
