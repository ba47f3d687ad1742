package tests

import (
	"compress/gzip"
	"context"
	"io"
	"net"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

// That no goroutine outlives a call is checked for every test, in TestMain.

func TestFailuresNeitherLeakNorEmptyThePool(t *testing.T) {
	var dials atomic.Int32
	shared := &http.Transport{DialContext: func(ctx context.Context, network, addr string) (net.Conn, error) {
		dials.Add(1)
		return new(net.Dialer).DialContext(ctx, network, addr)
	}, MaxConnsPerHost: 1}
	w := newWorld(t, serverstub.Deployed, through(shared))
	learnCommunity(t, w.Client)
	for _, status := range []int{200, 302, 401, 404, 429, 503} {
		w.inject(serverstub.Fault{Status: status, Body: strings.Repeat("<p>No.</p>", 500)})
		for _, op := range operations {
			require.Error(t, op.call(t.Context(), w.Client, dana))
		}
		w.stub.ClearFaults()
	}
	w.submit(alice, "p")
	assert.EqualValues(t, 1, dials.Load())
}

func TestAnswersAreBoundedAfterDecompression(t *testing.T) {
	spaces := strings.Repeat(" ", 1<<20)
	client, calls := serve(t, func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Encoding", "gzip")
		zipped, _ := gzip.NewWriterLevel(w, gzip.BestSpeed)
		for range 9 {
			_, _ = io.WriteString(zipped, spaces)
		}
		_, _ = io.WriteString(zipped, someRequest)
		_ = zipped.Close()
	})
	assert.ErrorContains(t, errOf(client.Requests.Get(t.Context(), alice, noID)), "limit of 8 MiB")
	assert.EqualValues(t, 1, calls.Load())

	client, _ = serve(t, answer(200, "", "Content-Length", "134217729"))
	assert.ErrorContains(t, operations["Requests.List"].call(t.Context(), client, alice), "limit of 128 MiB")
}

func TestAFullPageOfTheLargestPostsFits(t *testing.T) {
	if testing.Short() {
		t.Skip("decodes 100 MiB")
	}
	row := `{"type":"requests","id":"r","attributes":{"content":"` + strings.Repeat("x", 1<<20) + `"}}`
	client, _ := serve(t, answer(200, `{"data":[`+strings.Repeat(row+",", 99)+row+`]}`))
	page, err := client.Requests.List(t.Context(), alice, opennotes.RequestFilter{AllCommunities: true}, opennotes.PageParams{Size: 100})
	require.NoError(t, err)
	assert.Len(t, page.Items, 100)
}
