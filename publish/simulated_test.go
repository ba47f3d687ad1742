//go:build go1.25

package publish_test

import (
	"context"
	"fmt"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/publish"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

// simulated runs a test on a simulated clock, with the default Interval.
func simulated(t *testing.T, test func(*testing.T, *scene), opts ...serverstub.Option) {
	synctest.Test(t, func(t *testing.T) {
		stub, err := serverstub.New(opts...)
		require.NoError(t, err)
		t.Cleanup(stub.Close)
		test(t, sceneOn(t, stub, func(c *publish.Config) { c.Interval = 0 }))
		assert.Empty(t, stub.Findings())
	})
}

// run starts Run, and waits for its first sync.
func (s *scene) run() (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	ended := make(chan struct{})
	go func(p *publish.Publisher) {
		defer close(ended)
		assert.NoError(s.t, p.Run(ctx))
	}(s.publisher)
	stop = func() {
		cancel()
		<-ended
	}
	s.t.Cleanup(stop)
	synctest.Wait()
	return stop
}

// writeMany returns its notes oldest first. Their posts are named by the prefix and a number.
func (s *scene) writeMany(prefix string, count int, status opennotes.NoteStatus) (ids []opennotes.NoteID) {
	for i := range count {
		ids = append(ids, s.write(fmt.Sprint(prefix, i), status))
		time.Sleep(time.Millisecond)
	}
	return ids
}

// running gives a test a community of so many helpful and unrated notes, on which Run has
// made its first sync.
func running(t *testing.T, helpfulNotes, unratedNotes int, test func(t *testing.T, s *scene, shown, waiting []opennotes.NoteID)) {
	simulated(t, func(t *testing.T, s *scene) {
		waiting := s.writeMany("u", unratedNotes, unrated)
		shown := s.writeMany("h", helpfulNotes, helpful)
		s.run()
		require.Len(t, s.steps(), helpfulNotes)
		test(t, s, shown, waiting)
		assert.Empty(t, s.reports())
	})
}

func wait(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}

// syncs lets some idle syncs go by, and returns the calls of the dearest.
func (s *scene) syncs(count int) (dearest int) {
	for range count {
		s.stub.ClearCalls()
		wait(30 * time.Second)
		dearest = max(dearest, s.stub.CallCount(""))
	}
	return dearest
}

// expect lets time go by, in which exactly these steps are taken.
func (s *scene) expect(d time.Duration, steps ...string) {
	s.t.Helper()
	wait(d)
	require.ElementsMatch(s.t, steps, s.steps())
}
