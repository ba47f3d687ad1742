package main

import (
	"sync"
	"time"
)

// inFlight counts the work that a stop lets finish. Unlike a sync.WaitGroup, it lets work
// begin at any time, as the publisher's and the worker's does.
type inFlight struct {
	mu    sync.Mutex
	count int
	idle  chan struct{} // closed when count is next 0
}

// begin counts one piece of work, until end is called.
func (f *inFlight) begin() (end func()) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.count == 0 {
		f.idle = make(chan struct{})
	}
	f.count++
	return f.end
}

func (f *inFlight) end() {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.count--
	if f.count == 0 {
		close(f.idle)
	}
}

// start does work on a goroutine of its own, and counts it.
func (f *inFlight) start(work func()) {
	end := f.begin()
	go func() {
		defer end()
		work()
	}()
}

// wait returns as soon as nothing is in flight, or after timeout.
func (f *inFlight) wait(timeout time.Duration) {
	end := f.begin() // so that idle belongs to the work in flight now
	f.mu.Lock()
	idle := f.idle
	f.mu.Unlock()
	end()

	select {
	case <-idle:
	case <-time.After(timeout):
	}
}
