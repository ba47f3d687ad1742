package adapter

import (
	"encoding/json"
	"net/http"
	"time"

	"github.com/opennotes-ai/opennotes-go/moderation"
	"github.com/opennotes-ai/opennotes-go/publish"
)

// Status is how the loops of [Adapter.Run] are doing, with each community's detail.
type Status struct {
	Publisher publish.Status
	Worker    *moderation.Status // nil without a Config.Worker
}

// Healthy reports whether each loop is doing its job, as the leader or as a standby.
func (s Status) Healthy() bool {
	return s.Publisher.Healthy() && (s.Worker == nil || s.Worker.Healthy())
}

// Status is quick, and makes no call.
func (a *Adapter) Status() Status {
	status := Status{Publisher: a.config.Publisher.Status()}
	if a.config.Worker != nil {
		worker := a.config.Worker.Status()
		status.Worker = &worker
	}
	return status
}

// HealthHandler serves a health check: 200 while [Status.Healthy], and otherwise 503. A
// standby is healthy. A loop that has stopped, is stuck or cannot use its store is not.
//
// The JSON body holds only flags, counts and times. It names no community and quotes no
// error, so it is safe on a public port.
func (a *Adapter) HealthHandler() http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		status := a.Status()
		body := health{
			Healthy:   status.Healthy(),
			Publisher: healthOf(&status.Publisher),
			Worker:    healthOf(status.Worker),
		}
		w.Header().Set("Content-Type", "application/json")
		w.Header().Set("Cache-Control", "no-store")
		if !body.Healthy {
			w.WriteHeader(http.StatusServiceUnavailable)
		}
		_ = json.NewEncoder(w).Encode(body) // fails only if the caller has gone
	})
}

type health struct {
	Healthy   bool        `json:"healthy"`
	Publisher *loopHealth `json:"publisher"`
	Worker    *loopHealth `json:"worker,omitempty"`
}

type loopHealth struct {
	Running     bool      `json:"running"`
	Acting      bool      `json:"acting"`
	Stuck       bool      `json:"stuck"`
	StoreUsable bool      `json:"store_usable"`
	Communities int       `json:"communities"`
	Failing     int       `json:"failing"`
	OldestSync  time.Time `json:"oldest_sync,omitzero"`
	PausedUntil time.Time `json:"paused_until,omitzero"`
}

func healthOf(s *publish.Status) *loopHealth {
	if s == nil {
		return nil
	}
	return &loopHealth{
		Running:     s.Running,
		Acting:      s.Acting,
		Stuck:       s.Stuck,
		StoreUsable: s.StoreErr == nil,
		Communities: len(s.Communities),
		Failing:     s.Failing,
		OldestSync:  s.OldestSync.UTC(),
		PausedUntil: s.PausedUntil.UTC(),
	}
}
