package tests

import (
	"context"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

func TestOfIdenticalCreatesAtOnceExactlyOneSucceeds(t *testing.T) {
	type create func(w world, on opennotes.RequestID) error
	for name, create := range map[string]create{
		"Requests.Create": func(w world, _ opennotes.RequestID) error {
			return errOf(w.Requests.Create(w.t.Context(), alice, post("q")))
		},
		"Requests.Ensure": func(w world, _ opennotes.RequestID) error {
			_, created, err := w.Requests.Ensure(w.t.Context(), alice, post("q"))
			if assert.NoError(w.t, err) && !created {
				return opennotes.ErrConflict
			}
			return err
		},
		"Notes.Create": func(w world, on opennotes.RequestID) error {
			return errOf(w.Notes.Create(w.t.Context(), bob, noteOn(on)))
		},
		"Actions.Create": func(w world, on opennotes.RequestID) error {
			return errOf(w.Actions.Create(w.t.Context(), alice, opennotes.CreateActionParams{RequestID: on, Type: opennotes.ActionTypeHide}))
		},
	} {
		t.Run(name, func(t *testing.T) {
			// Every other write gets a 504, as may a loser, which then meets the winner's row.
			var writes, underWay, succeeded atomic.Int32
			w := newWorld(t, serverstub.Deployed, through(roundTripper(func(r *http.Request) (*http.Response, error) {
				if r.Method == http.MethodPost {
					assert.EqualValues(t, 1, underWay.Add(1), "the real server lets both of two such writes succeed")
					defer underWay.Add(-1)
					if writes.Add(1)%2 == 1 {
						return &http.Response{StatusCode: 504}, nil
					}
				}
				return http.DefaultTransport.RoundTrip(r)
			})))
			on := w.submit(alice, "p").ID
			var wg sync.WaitGroup
			for range 8 {
				wg.Add(1)
				go func() {
					defer wg.Done()
					if err := create(w, on); err == nil {
						succeeded.Add(1)
					} else {
						assert.ErrorIs(t, err, opennotes.ErrConflict)
						assert.NotErrorIs(t, err, opennotes.ErrOutcomeUnknown)
					}
				}()
			}
			wg.Wait()
			assert.EqualValues(t, 1, succeeded.Load())
		})
	}
}

func TestOnlyAnIdenticalCreateWaits(t *testing.T) {
	arrived, release := make(chan struct{}), make(chan struct{})
	client, _ := serve(t, func(w http.ResponseWriter, r *http.Request) {
		if body, _ := io.ReadAll(r.Body); strings.Contains(string(body), "slow") {
			close(arrived)
			<-release
		}
		answer(201, someRequest)(w, r)
	})
	done := make(chan error)
	go func() { done <- errOf(client.Requests.Create(t.Context(), alice, post("slow"))) }()
	<-arrived
	assert.NoError(t, errOf(client.Requests.Create(t.Context(), alice, post("other"))))
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	assert.ErrorIs(t, errOf(client.Requests.Create(ended, alice, post("slow"))), context.Canceled)
	close(release)
	assert.NoError(t, <-done)
}

func TestAnAuthorWhoHasAPairOfNotesGetsAConflict(t *testing.T) {
	const note = `{"type":"notes","id":"n","attributes":{}}`
	for stored, conflict := range map[string]bool{note + "," + note: true, "": false} {
		mux := http.NewServeMux()
		mux.Handle("POST /", answer(500, `{"errors":[{"detail":"Failed to create note"}]}`))
		mux.Handle("GET /", answer(200, `{"data":[`+stored+`],"meta":{"count":2}}`))
		server := httptest.NewServer(mux)
		t.Cleanup(server.Close)
		err := operations["Notes.Create"].call(t.Context(), clientFor(t, server.URL), alice)
		require.Error(t, err)
		assert.Equal(t, conflict, errors.Is(err, opennotes.ErrConflict), err)
		assert.Equal(t, !conflict, strings.Contains(err.Error(), "may not exist"), err)
	}
}
