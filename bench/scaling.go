package main

import (
	"context"
	"fmt"
	"log"
	"runtime"
	"strconv"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

func scaleAll(ctx context.Context, s servers) {
	walk := func(url string, rows int, nearTheEnd func()) func() {
		client := must(opennotes.NewClient(serverstub.KeyAdapter, opennotes.WithBaseURL(url)))
		return func() {
			count := 0
			for _, err := range client.Requests.All(ctx, alice, opennotes.RequestFilter{}) {
				check(err)
				count++
				if count == rows-500 {
					nearTheEnd()
				}
			}
			if count != rows {
				log.Fatalf("All yielded %d of %d rows", count, rows)
			}
		}
	}
	small := walk(s.SmallStub, 10_000, func() {})
	costs := race(min(*rounds, 7), 1, 1, walk(s.LargeStub, 100_000, func() {}), func() {
		for range 10 { // as long as the large walk, so that both meet the server's collector
			small()
		}
	})
	r := 10 * ratio(costs[0], costs[1]).micros
	fmt.Printf("All over 100,000 requests: %.2f s, %.1fx that over 10,000: %s\n",
		median(costs[0]).micros/1e6, r, verdict(r <= 11))

	var heaps []uint64
	sample := func() {
		var stats runtime.MemStats
		runtime.GC()
		runtime.GC() // the second empties the pools
		runtime.ReadMemStats(&stats)
		heaps = append(heaps, stats.HeapAlloc>>10)
	}
	walk(s.LargeStub, 100_000, sample)()
	walk(s.SmallStub, 10_000, sample)()
	fmt.Printf("live heap near the end: %d KiB, against %d KiB\n", heaps[0], heaps[1])
}

// lifetime stands in for a test, for serverstub.Start.
type lifetime struct{ end func() }

func (*lifetime) Helper()                           {}
func (l *lifetime) Cleanup(f func())                { l.end = f }
func (*lifetime) Fatalf(format string, args ...any) { log.Fatalf(format, args...) }

func scaleStub(ctx context.Context) {
	created := 0
	create := func(client *opennotes.Client) {
		created++
		must(client.Requests.Create(ctx, alice, opennotes.CreateRequestParams{
			ExternalID: "new-" + strconv.Itoa(created),
			Content:    content,
		}))
	}
	life := median(race(*rounds, 1, 10, func() {
		var test lifetime
		create(serverstub.Start(&test).Client())
		test.end()
	})[0]).micros
	fmt.Printf("\nstub: start, one call, close: %.2f ms: %s\n", life/1000, verdict(life < 2000))

	calls := map[string][]func(){}
	for _, rows := range []int{100_000, 10_000} {
		stub, id := filledStub(ctx, rows)
		client := stub.Client()
		calls["get"] = append(calls["get"], func() { must(client.Requests.Get(ctx, alice, id)) })
		calls["first page"] = append(calls["first page"], func() {
			must(client.Requests.List(ctx, alice, opennotes.RequestFilter{}, opennotes.PageParams{}))
		})
		calls["create"] = append(calls["create"], func() { create(client) })
	}
	for _, name := range []string{"get", "first page", "create"} {
		costs := race(*rounds, 1, 10, calls[name]...)
		r := ratio(costs[0], costs[1]).micros
		fmt.Printf("stub: %s with 100,000 rows: %.0f µs, %.2fx that with 10,000: %s\n",
			name, median(costs[0]).micros, r, verdict(r <= 1.5))
	}
}
