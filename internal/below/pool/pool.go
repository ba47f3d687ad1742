// Package pool is [http.DefaultTransport], tuned for a busy program that runs for
// months: it keeps more connections, and gives up silent ones.
package pool

import (
	"context"
	"errors"
	"net/http"
	"sync"
	"time"
)

var (
	stock, _ = http.DefaultTransport.(*http.Transport)
	clones   sync.Map // from each *http.Transport to its tuned clone, which all callers share
)

// Default returns a transport over http.DefaultTransport. If the program has
// replaced that, as mocks do, it keeps to the replacement. Otherwise it follows
// any later replacement.
func Default() http.RoundTripper {
	base := http.DefaultTransport
	if t, ok := base.(*http.Transport); ok && t == stock {
		return roundTripper(func(req *http.Request) (*http.Response, error) {
			return send(http.DefaultTransport, req)
		})
	}
	return roundTripper(func(req *http.Request) (*http.Response, error) { return send(base, req) })
}

type roundTripper func(*http.Request) (*http.Response, error)

func (f roundTripper) RoundTrip(req *http.Request) (*http.Response, error) { return f(req) }

func send(base http.RoundTripper, req *http.Request) (*http.Response, error) {
	plain, ok := base.(*http.Transport)
	if !ok {
		return base.RoundTrip(req)
	}
	t := tuned(plain)
	resp, err := t.RoundTrip(req)
	if err != nil && errors.Is(req.Context().Err(), context.DeadlineExceeded) {
		t.CloseIdleConnections() // HTTP/1 has no pings, and what silenced one connection silenced its neighbours
	}
	return resp, err
}

func tuned(base *http.Transport) *http.Transport {
	clone, ok := clones.Load(base)
	if !ok {
		t := base.Clone()
		t.MaxIdleConns = 256
		t.MaxIdleConnsPerHost = 256
		if t.HTTP2 == nil {
			t.HTTP2 = new(http.HTTP2Config)
		}
		if t.HTTP2.SendPingTimeout == 0 {
			t.HTTP2.SendPingTimeout = 15 * time.Second
			t.HTTP2.PingTimeout = 10 * time.Second
		}
		clone, _ = clones.LoadOrStore(base, t)
	}
	return clone.(*http.Transport)
}
