package tests

import (
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

func TestRoundTrips(t *testing.T) {
	inBothModes(t, func(t *testing.T, w world) {
		ctx := t.Context()
		var req *opennotes.Request
		var note *opennotes.Note
		w.stub.SetTime(epoch)
		assert.Len(t, w.callsDuring(func() { req = w.submit(alice, "p") }), 1, "submit a post")
		assert.Len(t, w.callsDuring(func() { note = w.write(alice, "") }), 2, "submitting made the community known")
		assert.Len(t, w.callsDuring(func() { w.write(alice, req.ID) }), 1, "write a note as a known user")
		rate := func(who opennotes.Identity) {
			assert.NoError(t, errOf(w.Ratings.Rate(ctx, who, note.ID, opennotes.Helpful)))
		}
		assert.Len(t, w.callsDuring(func() { rate(alice) }), 1, "rate a note as a known user")
		assert.Len(t, w.callsDuring(func() { concurrently(100, func(int) { rate(bob) }) }), 101, "100 goroutines share one look-up")

		w.submitMany(99, epoch.Add(time.Hour), time.Second)
		assert.Len(t, w.callsDuring(func() {
			_, _, err := w.Requests.Ensure(ctx, alice, post("p"))
			require.NoError(t, err)
		}), 2, "Ensure of the hundredth newest")
	})
}

func TestRoundTripsOverTenThousandRequests(t *testing.T) {
	w := newWorld(t, serverstub.Deployed)
	w.submitMany(10_000, epoch, time.Millisecond)
	calls := 0
	client := w.stub.Client(through(roundTripper(func(r *http.Request) (*http.Response, error) {
		calls++
		return http.DefaultTransport.RoundTrip(r)
	})))
	all := collect(t, client.Requests.All(t.Context(), alice, opennotes.RequestFilter{}))
	require.Len(t, all, 10_000)
	assert.Equal(t, 103, calls, "102 pages and the look-up")

	calls = 0
	_, _, err := client.Requests.Ensure(t.Context(), alice, post(all[2000].ExternalID))
	assert.ErrorContains(t, err, "newest 2000")
	assert.Equal(t, 22, calls, "the create and 21 pages")
}
