// Package unread lets our own commands learn where the receiver met preambles with no header. Its public
// statistics only count them.
package unread

import "context"

// Preamble is one that no readable header followed.
type Preamble struct {
	TimeS, DurationS, FreqHz, BandwidthHz float64
	SF                                    int
}

type key struct{}

// Watch has a receiver that runs under the context call note, on a goroutine of its own.
func Watch(ctx context.Context, note func(Preamble)) context.Context {
	return context.WithValue(ctx, key{}, note)
}

// Watcher returns what to call for each.
func Watcher(ctx context.Context) func(Preamble) {
	if note, ok := ctx.Value(key{}).(func(Preamble)); ok {
		return note
	}
	return func(Preamble) {}
}

// From is for a run that begins some time into what is watched.
func From(ctx context.Context, startS float64) context.Context {
	note := Watcher(ctx)
	return Watch(ctx, func(p Preamble) {
		p.TimeS += startS
		note(p)
	})
}

type keepKey struct{}

// Keep has a receiver that runs under the context also give such frames, as Search.KeepUnread does. It looks
// harder for them only after a faint frame has failed, so it costs nothing until then.
func Keep(ctx context.Context) context.Context { return context.WithValue(ctx, keepKey{}, true) }

// AreKept reports whether Keep was called.
func AreKept(ctx context.Context) bool { return ctx.Value(keepKey{}) != nil }
