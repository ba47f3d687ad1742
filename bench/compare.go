package main

import (
	"context"
	"encoding/json"
	"fmt"
	"log"
	"net/http"
	"strings"
)

func compareClients(ctx context.Context, url string) {
	contenders := []contender{newOurs(url), newHandWritten(url)}
	if newGenerated != nil {
		contenders = append(contenders, newGenerated(url))
	}
	fmt.Println("\nOur client over the others (time, bytes, allocations). Every body has a Z added to its times.")
	fmt.Printf("%-11s %-28s %-29s %s\n", "workload", "ours", "over hand-written", "over generated")
	for _, w := range []struct {
		name  string
		pick  func(contender) func(context.Context) string
		calls int
	}{
		{"create", func(c contender) func(context.Context) string { return c.create }, 512},
		{"get", func(c contender) func(context.Context) string { return c.get }, 512},
		{"list", func(c contender) func(context.Context) string { return c.list }, 64},
	} {
		var calls []func()
		for _, c := range contenders {
			call := w.pick(c)
			calls = append(calls, func() {
				if got := call(ctx); got != externalID {
					log.Fatalf("a client decoded %q", got)
				}
			})
		}
		for _, goroutines := range []int{1, 64} {
			costs := race(*rounds, goroutines, w.calls/goroutines, calls...)
			ours := median(costs[0])
			fmt.Printf("%-11s %5.0f µs %7.0f B %4.0f allocs",
				fmt.Sprint(w.name, " x", goroutines), ours.micros, ours.bytes, ours.allocs)
			for i, other := range costs[1:] {
				r := ratio(costs[0], other)
				met := r.micros <= 1 && r.bytes <= 1
				if i == 0 { // the hand-written client, which neither retries nor validates
					met = r.micros <= 1.15
				}
				fmt.Printf(" %.3fx %.2fx %.2fx %-10s", r.micros, r.bytes, r.allocs, verdict(met))
			}
			fmt.Println()
		}
	}
}

func countConnections(ctx context.Context, url string) {
	opened := func() (n int) {
		resp, err := http.DefaultClient.Do(must(http.NewRequestWithContext(ctx, http.MethodGet, url+"/connections", nil)))
		check(err)
		defer resp.Body.Close()
		check(json.NewDecoder(resp.Body).Decode(&n))
		return n
	}
	count := func(newClient func(string) contender) int {
		before := opened()
		otherName := strings.Replace(url, "127.0.0.1", "localhost", 1) // so that its pool starts empty
		get := newClient(otherName).get
		measure(64, 157, func() { get(ctx) })
		return opened() - before
	}
	fmt.Printf("\n64 goroutines, 10,048 calls: %d connections opened, and %d by the hand-written client\n",
		count(newOurs), count(newHandWritten))
}
