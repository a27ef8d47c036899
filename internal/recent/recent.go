// Package recent bounds a table by forgetting what has gone unused the longest.
package recent

import (
	"container/list"
	"iter"
)

// List holds values by key, in the order of their last use. The zero value is empty.
type List[V any] struct {
	// Dropping, if set, is shown each value that has to make room.
	Dropping func(*V)

	byKey map[string]*list.Element
	order list.List // of *item[V], the latest first
}

type item[V any] struct {
	key   string
	value V
}

// Len returns the number of values.
func (l *List[V]) Len() int { return len(l.byKey) }

// Find returns nil if there is no such key. It does not count as a use.
func (l *List[V]) Find(key string) *V {
	if e := l.byKey[key]; e != nil {
		return &e.Value.(*item[V]).value
	}
	return nil
}

// Use returns a key's value, a new one if need be, and makes it the latest. Past the limit, the oldest goes.
func (l *List[V]) Use(key string, limit int) *V {
	if e := l.byKey[key]; e != nil {
		l.order.MoveToFront(e)
		return &e.Value.(*item[V]).value
	}

	if l.Len() >= limit {
		oldest := l.order.Back().Value.(*item[V])
		l.Delete(oldest.key)
		if l.Dropping != nil {
			l.Dropping(&oldest.value)
		}
	}

	if l.byKey == nil {
		l.byKey = map[string]*list.Element{}
	}
	fresh := &item[V]{key: key}
	l.byKey[key] = l.order.PushFront(fresh)
	return &fresh.value
}

// Delete forgets a key, if it is there.
func (l *List[V]) Delete(key string) {
	if e := l.byKey[key]; e != nil {
		l.order.Remove(e)
		delete(l.byKey, key)
	}
}

// Latest gives up to limit values, the latest first.
func (l *List[V]) Latest(limit int) iter.Seq[*V] {
	return func(yield func(*V) bool) {
		for e, n := l.order.Front(), 0; e != nil && n < limit && yield(&e.Value.(*item[V]).value); n++ {
			e = e.Next()
		}
	}
}

// Oldest gives all keys and values, the oldest first. The one at hand may be deleted.
func (l *List[V]) Oldest() iter.Seq2[string, *V] {
	return func(yield func(string, *V) bool) {
		for e := l.order.Back(); e != nil; {
			at := e.Value.(*item[V])
			e = e.Prev()
			if !yield(at.key, &at.value) {
				return
			}
		}
	}
}
