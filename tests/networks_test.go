//go:build go1.25

package tests

import (
	"context"
	"net"
	"net/http"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

func replaceDefaultTransport(t *testing.T, with http.RoundTripper) {
	before := http.DefaultTransport
	http.DefaultTransport = with
	t.Cleanup(func() { http.DefaultTransport = before })
}

func TestAReplacedDefaultTransportIsUsed(t *testing.T) {
	earlier, reached := serve(t, answer(201, someRequest))
	require.NoError(t, errOf(earlier.Requests.Create(t.Context(), alice, post("p"))))
	replaceDefaultTransport(t, roundTripper(func(*http.Request) (*http.Response, error) { return &http.Response{StatusCode: 418}, nil }))
	later, reachedToo := serve(t, answer(201, someRequest))
	for _, client := range []*opennotes.Client{earlier, later} {
		assert.ErrorContains(t, errOf(client.Requests.Create(t.Context(), alice, post("q"))), "418")
	}
	assert.EqualValues(t, 1, reached.Load()+reachedToo.Load())
}

// pipes is a network in memory, on which a clock can be simulated.
type pipes chan net.Conn

func (p pipes) Addr() net.Addr { return &net.TCPAddr{} }
func (p pipes) Close() error   { close(p); return nil }
func (p pipes) Accept() (net.Conn, error) {
	if conn, ok := <-p; ok {
		return conn, nil
	}
	return nil, net.ErrClosed
}

// lossyConn drops what is written to it, once it is silent.
type lossyConn struct {
	net.Conn
	silent atomic.Bool
}

func (c *lossyConn) Write(data []byte) (int, error) {
	if c.silent.Load() {
		return len(data), nil
	}
	return c.Conn.Write(data)
}

func TestASilentHTTP2ConnectionIsGivenUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		network, h2 := make(pipes), new(http.Protocols)
		h2.SetUnencryptedHTTP2(true)
		server := &http.Server{Handler: answer(200, someRequest), Protocols: h2}
		go func() { _ = server.Serve(network) }()
		defer func() { require.NoError(t, server.Close()) }()
		var dialled []*lossyConn
		replaceDefaultTransport(t, &http.Transport{Protocols: h2, DialContext: func(context.Context, string, string) (net.Conn, error) {
			near, far := net.Pipe()
			network <- far
			dialled = append(dialled, &lossyConn{Conn: near})
			return dialled[len(dialled)-1], nil
		}})
		client := clientFor(t, "http://notes.invalid")
		require.NoError(t, errOf(client.Requests.Get(t.Context(), alice, noID)))
		synctest.Wait()
		dialled[0].silent.Store(true)
		start := time.Now()
		require.NoError(t, errOf(client.Requests.Get(t.Context(), alice, noID)))
		assert.Less(t, time.Since(start), time.Minute)
		assert.Len(t, dialled, 2)
	})
}

func TestCachedIDsExpireAfterAnHour(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		stub, err := serverstub.New()
		require.NoError(t, err)
		defer stub.Close()
		w := world{stub.Client(), t, stub}
		for _, lookups := range []int{1, 1, 2} {
			w.write(alice, "")
			assert.Equal(t, lookups, stub.CallCount("GET /community-servers/lookup"))
			assert.Equal(t, lookups, stub.CallCount("GET /user-profiles/lookup"))
			time.Sleep(59 * time.Minute)
		}
	})
}
