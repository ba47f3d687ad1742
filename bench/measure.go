package main

import (
	"runtime"
	"slices"
	"sync"
	"time"
)

// cost is per call.
type cost struct{ micros, bytes, allocs float64 }

func (c cost) over(base cost) cost {
	return cost{c.micros / base.micros, c.bytes / base.bytes, c.allocs / base.allocs}
}

func measure(goroutines, callsEach int, call func()) cost {
	var before, after runtime.MemStats
	var group sync.WaitGroup
	runtime.ReadMemStats(&before)
	start := time.Now()
	for range goroutines {
		group.Add(1)
		go func() {
			defer group.Done()
			for range callsEach {
				call()
			}
		}()
	}
	group.Wait()
	elapsed := time.Since(start)
	runtime.ReadMemStats(&after)
	n := float64(goroutines * callsEach)
	return cost{
		micros: elapsed.Seconds() * 1e6 / n,
		bytes:  float64(after.TotalAlloc-before.TotalAlloc) / n,
		allocs: float64(after.Mallocs-before.Mallocs) / n,
	}
}

// race measures the calls in short bursts, rotating who goes first, so that a
// drifting machine affects all alike. It returns each call's cost in each round.
func race(rounds, goroutines, callsEach int, calls ...func()) [][]cost {
	costs := make([][]cost, len(calls))
	for round := range rounds + 1 {
		for position := range calls {
			i := (round + position) % len(calls)
			c := measure(goroutines, callsEach, calls[i])
			if round > 0 { // the first warms up
				costs[i] = append(costs[i], c)
			}
		}
	}
	return costs
}

func median(costs []cost) cost {
	of := func(part func(cost) float64) float64 {
		values := make([]float64, len(costs))
		for i, c := range costs {
			values[i] = part(c)
		}
		slices.Sort(values)
		return values[len(values)/2]
	}
	return cost{
		micros: of(func(c cost) float64 { return c.micros }),
		bytes:  of(func(c cost) float64 { return c.bytes }),
		allocs: of(func(c cost) float64 { return c.allocs }),
	}
}

// ratio is the median of the rounds' own ratios.
func ratio(a, b []cost) cost {
	ratios := make([]cost, len(a))
	for i := range a {
		ratios[i] = a[i].over(b[i])
	}
	return median(ratios)
}

func verdict(met bool) string {
	if met {
		return "met"
	}
	return "MISSED"
}
