// Metrics shows a bot's Status as Prometheus metrics. It runs a bot against the embedded
// stub, where one forum refuses a reply, and prints one scrape.
//
// For your own bot, copy collector.go and metricsHandler. Three alerts cover most faults:
//
//	opennotes_loop_healthy == 0                 a replica has stopped, is stuck, or has lost its store
//	sum by (loop) (opennotes_loop_acting) == 0  no replica is the leader
//	opennotes_community_failing > 0             the platform keeps refusing a reply or an action
package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"os"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/opennotes-ai/opennotes-go/adapter"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

// metricsHandler is what a bot mounts at /metrics.
func metricsHandler(bot *adapter.Adapter) http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(statusCollector(bot.Status))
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
	for _, who := range botInEachForum() {
		if err := addHelpfulNote(ctx, client, who.Scope); err != nil {
			return err
		}
	}
	bot, err := openBot(ctx, client, dir)
	if err != nil {
		return err
	}
	if err := runForOneScrape(ctx, out, bot); err != nil {
		return err
	}
	if findings := stub.Findings(); len(findings) > 0 {
		return fmt.Errorf("the stub found mistakes: %v", findings)
	}
	return nil
}

// runForOneScrape runs the bot until it has read each forum, and then scrapes it.
func runForOneScrape(ctx context.Context, out io.Writer, bot *adapter.Adapter) error {
	server := httptest.NewServer(metricsHandler(bot))
	defer server.Close()

	ctx, stop := context.WithTimeout(ctx, time.Minute)
	defer stop()
	ended := make(chan error, 1)
	go func() { ended <- bot.Run(ctx) }()

	for !hasSettled(bot.Status()) {
		select {
		case err := <-ended:
			return fmt.Errorf("waiting for the first syncs: %w", cmp.Or(err, ctx.Err()))
		case <-time.After(10 * time.Millisecond):
		}
	}
	err := scrape(ctx, out, server.URL)
	stop()
	return errors.Join(err, <-ended)
}

func hasSettled(status adapter.Status) bool {
	bothHaveRead := !status.Publisher.OldestSync.IsZero() && !status.Worker.OldestSync.IsZero()
	return bothHaveRead && status.Publisher.Failing > 0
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
