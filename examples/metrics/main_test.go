package main

import (
	"errors"
	"net/http/httptest"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go/adapter"
	"github.com/opennotes-ai/opennotes-go/publish"
)

// samples maps each series of a scrape, labels included, to its value.
func samples(t *testing.T, text string) map[string]float64 {
	values := map[string]float64{}
	for line := range strings.Lines(text) {
		if strings.HasPrefix(line, "#") {
			continue
		}
		series, number, _ := strings.Cut(strings.TrimSpace(line), "} ")
		value, err := strconv.ParseFloat(number, 64)
		require.NoError(t, err, line)
		values[series+"}"] = value
	}
	return values
}

func scrapeOf(t *testing.T, status publish.Status) map[string]float64 {
	registry := prometheus.NewPedanticRegistry()
	registry.MustRegister(statusCollector(func() adapter.Status { return adapter.Status{Publisher: status} }))
	server := httptest.NewServer(promhttp.HandlerFor(registry, promhttp.HandlerOpts{}))
	defer server.Close()
	var out strings.Builder
	require.NoError(t, scrape(t.Context(), &out, server.URL))
	return samples(t, out.String())
}

func TestAScrapeOfRunningLoopsShowsWhichForumFails(t *testing.T) {
	start := time.Now()
	var out strings.Builder
	require.NoError(t, run(t.Context(), &out), "it also fails on the stub's findings")
	got := samples(t, out.String())

	assert.Subset(t, got, map[string]float64{
		`opennotes_loop_healthy{loop="publisher"}`: 1,
		`opennotes_loop_healthy{loop="worker"}`:    1,
		`opennotes_loop_acting{loop="publisher"}`:  1,
		`opennotes_loop_acting{loop="worker"}`:     1,
		`opennotes_loop_failing{loop="publisher"}`: 1,
		`opennotes_loop_failing{loop="worker"}`:    0,

		`opennotes_community_failing{loop="publisher",platform="discourse",scope="other-forum"}`:        1,
		`opennotes_community_failing{loop="publisher",platform="discourse",scope="my-discourse-forum"}`: 0,
		`opennotes_community_failing{loop="worker",platform="discourse",scope="other-forum"}`:           0,
	})
	times := 0
	for series, value := range got {
		if strings.Contains(series, "_sync_timestamp_seconds") {
			times++
			assert.WithinRange(t, time.Unix(int64(value), 0), start.Truncate(time.Second), time.Now(), series)
		}
	}
	assert.Equal(t, 6, times, "for each loop, its oldest and two forums' own")
}

func TestEachStateOfALoopHasItsGauges(t *testing.T) {
	for name, tc := range map[string]struct {
		status publish.Status
		ones   []string // all other gauges are 0
	}{
		"a loop that never ran is unhealthy, and its time is 0": {publish.Status{}, nil},
		"a standby is healthy": {publish.Status{Running: true}, []string{"healthy", "running"}},
		"a loop that waits as the server asked is healthy": {
			publish.Status{Running: true, PausedUntil: time.Unix(1, 0)}, []string{"healthy", "running", "paused_until_timestamp_seconds"},
		},
		"a stuck leader is unhealthy": {
			publish.Status{Running: true, Acting: true, Stuck: true}, []string{"running", "acting", "stuck"},
		},
		"a loop without its store is unhealthy": {
			publish.Status{Running: true, StoreErr: errors.New("disk full")}, []string{"running", "store_failed"},
		},
	} {
		t.Run(name, func(t *testing.T) {
			got := scrapeOf(t, tc.status)
			for _, gauge := range tc.ones {
				series := "opennotes_loop_" + gauge + `{loop="publisher"}`
				assert.Equal(t, 1.0, got[series], series)
				delete(got, series)
			}
			assert.Len(t, got, 8-len(tc.ones))
			for series, value := range got {
				assert.Zero(t, value, series)
			}
		})
	}
}

func TestAScopeStaysTextInItsLabel(t *testing.T) {
	community := publish.CommunityStatus{Platform: "other", Scope: "a\"b\n\xff", Err: errors.New("not usable")}
	got := scrapeOf(t, publish.Status{Communities: []publish.CommunityStatus{community}})
	assert.Equal(t, 1.0, got[`opennotes_community_sync_failed{loop="publisher",platform="other",scope="a\"b\n`+"\uFFFD"+`"}`])
}
