package tests

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

// write is one write, and a way to count afterwards how often it took effect.
type write struct {
	do     func() error
	stored func() int
	err    error
}

// prepareWrite sets the scene for a write of the given kind.
func (w world) prepareWrite(kind, n int) write {
	ctx, name := w.t.Context(), fmt.Sprint("w", n)
	who := opennotes.Identity{Platform: opennotes.PlatformDiscord, Scope: opennotes.PlatformCommunityID("guild-" + name), UserID: name}
	client := w.stub.Client() // with nothing cached, so that look-ups meet faults too
	notes := func() int { return len(collect(w.t, w.Notes.All(ctx, who, opennotes.NoteFilter{}))) }
	switch kind {
	case 0:
		return write{
			do:     func() error { return errOf(client.Requests.Create(ctx, who, post(name))) },
			stored: func() int { return len(collect(w.t, w.Requests.All(ctx, who, opennotes.RequestFilter{}))) },
		}
	case 1:
		req := w.submit(who, name)
		return write{do: func() error { return errOf(client.Notes.Create(ctx, who, noteOn(req.ID))) }, stored: notes}
	case 2:
		return write{do: func() error { return errOf(client.Notes.Create(ctx, who, noteOn(""))) }, stored: notes}
	case 3:
		note := w.write(who, "")
		return write{do: func() error { return client.Notes.Delete(ctx, who, note.ID) }, stored: func() int { return 1 - notes() }}
	case 4:
		note := w.write(who, "")
		return write{
			do:     func() error { return errOf(client.Ratings.Rate(ctx, who, note.ID, opennotes.Helpful)) },
			stored: func() int { return collect(w.t, w.Notes.All(ctx, who, opennotes.NoteFilter{}))[0].RatingsCount },
		}
	case 5:
		id := w.propose(who, name)
		return write{
			do: func() error { return errOf(client.Actions.Move(ctx, who, id, applied)) },
			stored: func() int {
				return len(collect(w.t, w.Actions.All(ctx, who, opennotes.ActionFilter{State: opennotes.ActionApplied})))
			},
		}
	}
	return write{
		do: func() error { return operations["Webhooks.Register"].call(ctx, client, who) },
		stored: func() int {
			hooks, err := w.Webhooks.List(ctx, who)
			require.NoError(w.t, err)
			return len(hooks)
		},
	}
}

// The writes and the sequence of faults are seeded. Which write meets which fault
// depends on the scheduler, and the properties must hold however it falls.
func TestNoWriteIsLostOrDoubledUnderFaults(t *testing.T) {
	const workers, each = 32, 64
	w := newWorld(t, serverstub.Deployed)
	random := rand.New(rand.NewPCG(5, 5))
	writes := make([]write, workers*each)
	for i := range writes {
		writes[i] = w.prepareWrite(random.IntN(7), i)
	}
	faults := []serverstub.Fault{{Status: 429}, {Status: 503}, {Drop: true}, {Truncate: true}, {LoseAnswer: true}, {LoseAnswer: true, Status: 504}}
	for i, f := range faults {
		f.Chance = 0.05 / (1 - 0.05*float64(i)) // 5% of all calls each
		w.inject(f)
	}
	calls := w.callsDuring(func() {
		concurrently(workers, func(worker int) {
			for i := worker; i < len(writes); i += workers {
				writes[i].err = writes[i].do()
			}
		})
	})
	w.stub.ClearFaults()

	faulted := 0
	for _, call := range calls {
		if strings.HasPrefix(call.Reason, "injected") {
			faulted++
		}
	}
	assert.InDelta(t, 0.3, float64(faulted)/float64(len(calls)), 0.03)
	succeeded, unknown := 0, 0
	for i, write := range writes {
		switch stored := write.stored(); {
		case write.err == nil:
			succeeded++
			require.Equal(t, 1, stored, "write %d was reported as a success", i)
		case errors.Is(write.err, opennotes.ErrOutcomeUnknown):
			unknown++
			require.LessOrEqual(t, stored, 1, "write %d", i)
		default:
			require.Zero(t, stored, "write %d was reported as a failure: %v", i, write.err)
		}
	}
	t.Logf("%d writes, %d attempts, %d faulted: %d succeeded, %d unknown", len(writes), len(calls), faulted, succeeded, unknown)
	assert.Greater(t, succeeded, len(writes)*8/10)
	assert.Positive(t, unknown)
}
