package main

import (
	"context"
	"crypto/rand"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"time"

	"github.com/opennotes-ai/opennotes-go/serverstub"
)

// running is a stub on a socket.
type running struct {
	*serverstub.Server
	url, key string
	http     *http.Server
	failed   chan error
}

// listen takes a nil logger for none.
func listen(s settings, logger *slog.Logger) (*running, error) {
	addr, err := net.ResolveTCPAddr("tcp", s.addr)
	if err != nil {
		return nil, fmt.Errorf("-addr needs the form 127.0.0.1:8000: %w", err)
	}
	stub, key, err := newStub(s, addr.IP, logger)
	if err != nil {
		return nil, err
	}
	listener, err := new(net.ListenConfig).Listen(context.Background(), "tcp", addr.String())
	if err != nil {
		stub.Close()
		return nil, fmt.Errorf("%w; choose another address with -addr", err)
	}
	host, port, _ := net.SplitHostPort(listener.Addr().String())
	if net.ParseIP(host).IsUnspecified() {
		host = "127.0.0.1"
	}
	r := &running{
		Server: stub, url: "http://" + net.JoinHostPort(host, port), key: key, failed: make(chan error, 1),
		http: &http.Server{Handler: stub, ReadHeaderTimeout: time.Minute, IdleTimeout: 5 * time.Minute},
	}
	go func() { r.failed <- r.http.Serve(listener) }()
	return r, nil
}

func (r *running) stop() {
	r.Close() // ends injected delays, so that calls under way can finish
	grace, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	_ = r.http.Shutdown(grace) // the process ends next, and any stalled call with it
}

// newStub also returns a key that is fit to print.
func newStub(s settings, ip net.IP, logger *slog.Logger) (*serverstub.Server, string, error) {
	opts := []serverstub.Option{
		serverstub.WithMode(serverstub.Mode(s.mode)),
		serverstub.WithSeedFile(s.seed),
		serverstub.WithLogger(logger),
		serverstub.WithAllowedFindings(s.allowed...),
	}
	if s.control || ip.IsLoopback() {
		opts = append(opts, serverstub.WithControlRoutes())
	}
	if s.scoring {
		opts = append(opts, serverstub.WithScoringDuration(s.scoringDuration))
	}
	if s.permissions {
		opts = append(opts, serverstub.WithPermissionFindings())
	}
	stub, err := serverstub.New(opts...)
	if err != nil || s.seed == "" {
		return stub, serverstub.KeyAdapter, err
	}
	key := "opk_demo_" + rand.Text() // the seed's own keys may be secrets
	stub.AddKey(key, serverstub.ScopeAdapter)
	return stub, key, nil
}
