package chirp

import (
	"runtime"
	"sync"
	"sync/atomic"
)

// maxWorkers bounds the working memory of a stage on a large machine.
const maxWorkers = 4

// crew runs numbered jobs side by side. Each worker has working memory of type W.
type crew[W any] struct {
	workers []W
	wake    chan struct{}
	busy    sync.WaitGroup

	job   func(*W, int)
	count int
	next  atomic.Int64
}

func newCrew[W any]() *crew[W] {
	c := &crew[W]{workers: make([]W, min(maxWorkers, runtime.GOMAXPROCS(0))), wake: make(chan struct{})}
	for i := 1; i < len(c.workers); i++ {
		go func() {
			for range c.wake {
				c.drain(&c.workers[i])
				c.busy.Done()
			}
		}()
	}
	return c
}

// run does jobs 0 to count − 1. With share unset it does them all itself, which for small jobs costs
// less than waking the others.
func (c *crew[W]) run(count int, share bool, job func(*W, int)) {
	c.job, c.count = job, count
	c.next.Store(0)
	for i := 1; share && i < min(count, len(c.workers)); i++ {
		c.busy.Add(1)
		c.wake <- struct{}{}
	}
	c.drain(&c.workers[0])
	c.busy.Wait()
}

func (c *crew[W]) drain(worker *W) {
	for i := int(c.next.Add(1)) - 1; i < c.count; i = int(c.next.Add(1)) - 1 {
		c.job(worker, i)
	}
}

func (c *crew[W]) dismiss() { close(c.wake) }
