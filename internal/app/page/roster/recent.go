package roster

import (
	"container/list"
	"iter"
)

// Recent holds values by key, in the order of their last use. The zero value is empty.
type Recent[V any] struct {
	byKey map[string]*list.Element
	order list.List // of *item[V], the latest first
}

type item[V any] struct {
	key   string
	value V
}

// Find returns nil if there is no such key.
func (r *Recent[V]) Find(key string) *V {
	if e := r.byKey[key]; e != nil {
		return &e.Value.(*item[V]).value
	}
	return nil
}

// Use returns a key's value, a new one if need be, and makes it the latest. Past the limit, the oldest goes.
func (r *Recent[V]) Use(key string, limit int) *V {
	if r.byKey == nil {
		r.byKey = map[string]*list.Element{}
	}
	if e := r.byKey[key]; e != nil {
		r.order.MoveToFront(e)
		return r.Find(key)
	}

	if r.order.Len() >= limit {
		delete(r.byKey, r.order.Remove(r.order.Back()).(*item[V]).key)
	}
	r.byKey[key] = r.order.PushFront(&item[V]{key: key})
	return r.Find(key)
}

// Latest gives up to limit values, the latest first.
func (r *Recent[V]) Latest(limit int) iter.Seq[*V] {
	return func(yield func(*V) bool) {
		for e, n := r.order.Front(), 0; e != nil && n < limit && yield(&e.Value.(*item[V]).value); n++ {
			e = e.Next()
		}
	}
}
