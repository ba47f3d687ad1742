package main

import (
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/opennotes-ai/opennotes-go/adapter"
	"github.com/opennotes-ai/opennotes-go/publish"
)

// The label "loop" tells the publisher from the worker.
var (
	healthy     = loopGauge("healthy", "1 if the loop is doing its job, as the leader or as a standby.")
	running     = loopGauge("running", "1 while Run has not returned.")
	acting      = loopGauge("acting", "1 on the leader, and 0 on a standby.")
	stuck       = loopGauge("stuck", "1 if the leader's syncs have stopped, or all fail.")
	storeFailed = loopGauge("store_failed", "1 if the store cannot be used.")
	failing     = loopGauge("failing", "Notes or actions whose last try failed.")
	oldestSync  = loopGauge("oldest_sync_timestamp_seconds", "The oldest of the communities' last successful reads.")
	pausedUntil = loopGauge("paused_until_timestamp_seconds", "The end of a wait that the server has asked for, or 0.")

	communityFailing    = communityGauge("failing", "The community's notes or actions whose last try failed.")
	communitySyncFailed = communityGauge("sync_failed", "1 if the community's last sync ended in an error.")
	communityLastSync   = communityGauge("last_sync_timestamp_seconds", "The community's last successful read.")
)

func loopGauge(name, help string) *prometheus.Desc {
	return prometheus.NewDesc("opennotes_loop_"+name, help, []string{"loop"}, nil)
}

func communityGauge(name, help string) *prometheus.Desc {
	return prometheus.NewDesc("opennotes_community_"+name, help, []string{"loop", "platform", "scope"}, nil)
}

// statusCollector is a bot's Status method. That is quick and makes no call, so every scrape
// asks it afresh.
type statusCollector func() adapter.Status

// Describe implements [prometheus.Collector].
func (statusCollector) Describe(out chan<- *prometheus.Desc) {
	for _, desc := range []*prometheus.Desc{
		healthy, running, acting, stuck, storeFailed, failing, oldestSync, pausedUntil,
		communityFailing, communitySyncFailed, communityLastSync,
	} {
		out <- desc
	}
}

// Collect implements [prometheus.Collector].
func (c statusCollector) Collect(out chan<- prometheus.Metric) {
	status := c()
	collectLoop(out, "publisher", status.Publisher)
	if status.Worker != nil { // a platform that cannot hide posts has none
		collectLoop(out, "worker", *status.Worker)
	}
}

func collectLoop(out chan<- prometheus.Metric, loop string, status publish.Status) {
	out <- gauge(healthy, oneIf(status.Healthy()), loop)
	out <- gauge(running, oneIf(status.Running), loop)
	out <- gauge(acting, oneIf(status.Acting), loop)
	out <- gauge(stuck, oneIf(status.Stuck), loop)
	out <- gauge(storeFailed, oneIf(status.StoreErr != nil), loop)
	out <- gauge(failing, float64(status.Failing), loop)
	out <- gauge(oldestSync, unixSeconds(status.OldestSync), loop)
	out <- gauge(pausedUntil, unixSeconds(status.PausedUntil), loop)

	// These are three series for each community. With thousands, leave them out.
	for _, community := range status.Communities {
		labels := []string{loop, labelValue(community.Platform), labelValue(community.Scope)}
		out <- gauge(communityFailing, float64(community.Failing), labels...)
		out <- gauge(communitySyncFailed, oneIf(community.Err != nil), labels...)
		out <- gauge(communityLastSync, unixSeconds(community.LastSync), labels...)
	}
}

func gauge(desc *prometheus.Desc, value float64, labels ...string) prometheus.Metric {
	return prometheus.MustNewConstMetric(desc, prometheus.GaugeValue, value, labels...)
}

// labelValue mends text that is not UTF-8, on which MustNewConstMetric would panic.
func labelValue[S ~string](text S) string { return strings.ToValidUTF8(string(text), "\uFFFD") }

func oneIf(condition bool) float64 {
	if condition {
		return 1
	}
	return 0
}

// unixSeconds gives 0 for "never", as Prometheus's own timestamps do.
func unixSeconds(t time.Time) float64 {
	if t.IsZero() {
		return 0
	}
	return float64(t.Unix())
}
