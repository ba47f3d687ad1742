// Metrics shows the Status of a publisher and a worker as Prometheus metrics. It runs
// both against the embedded stub, where one forum refuses a reply, and prints one scrape.
//
// For your own bot, copy collector.go and metricsHandler. Three alerts cover most faults:
//
//	opennotes_loop_healthy == 0                 a replica has stopped, is stuck, or has lost its store
//	sum by (loop) (opennotes_loop_acting) == 0  no replica is the leader
//	opennotes_community_failing > 0             the platform keeps refusing a reply or an action
package main

import (
	"context"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"os"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"golang.org/x/sync/errgroup"

	"github.com/opennotes-ai/opennotes-go/moderation"
	"github.com/opennotes-ai/opennotes-go/publish"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

// metricsHandler is what a bot mounts at /metrics.
func metricsHandler(publisher *publish.Publisher, worker *moderation.Worker) http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(statusCollector{"publisher": publisher.Status, "worker": worker.Status})
	return promhttp.HandlerFor(registry, promhttp.HandlerOpts{})
}

func main() {
	log.SetFlags(0)
	if err := run(context.Background(), os.Stdout); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, out io.Writer) error {
	stub, err := serverstub.New(serverstub.WithScoring(), serverstub.WithPermissionFindings())
	if err != nil {
		return err
	}
	defer stub.Close()
	dir, err := os.MkdirTemp("", "metrics")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)

	client := stub.Client()
	for _, bot := range botInEachForum() {
		if err := addHelpfulNote(ctx, client, bot.Scope); err != nil {
			return err
		}
	}
	publisher, err := newPublisher(client, dir)
	if err != nil {
		return err
	}
	worker, err := newWorker(client, dir)
	if err != nil {
		return err
	}
	if err := runForOneScrape(ctx, out, publisher, worker); err != nil {
		return err
	}
	if findings := stub.Findings(); len(findings) > 0 {
		return fmt.Errorf("the stub found mistakes: %v", findings)
	}
	return nil
}

// runForOneScrape runs both loops until they have read each forum, and then scrapes them.
func runForOneScrape(ctx context.Context, out io.Writer, publisher *publish.Publisher, worker *moderation.Worker) error {
	server := httptest.NewServer(metricsHandler(publisher, worker))
	defer server.Close()

	ctx, stop := context.WithTimeout(ctx, time.Minute)
	loops, ctx := errgroup.WithContext(ctx)
	loops.Go(func() error { return publisher.Run(ctx) })
	loops.Go(func() error { return worker.Run(ctx) })
	defer func() {
		stop()
		_ = loops.Wait() // both end with the context's error
	}()

	for !hasSettled(publisher.Status(), worker.Status()) {
		select {
		case <-ctx.Done():
			return fmt.Errorf("waiting for the first syncs: %w", context.Cause(ctx))
		case <-time.After(10 * time.Millisecond):
		}
	}
	return scrape(ctx, out, server.URL)
}

func hasSettled(publisher publish.Status, worker moderation.Status) bool {
	bothHaveRead := !publisher.OldestSync.IsZero() && !worker.OldestSync.IsZero()
	return bothHaveRead && publisher.Failing > 0
}

func scrape(ctx context.Context, out io.Writer, url string) error {
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return err
	}
	resp, err := http.DefaultClient.Do(req)
	if err != nil {
		return err
	}
	defer resp.Body.Close()
	if resp.StatusCode != http.StatusOK {
		return fmt.Errorf("scraping: %s", resp.Status)
	}
	_, err = io.Copy(out, resp.Body)
	return err
}
