// Command opennotes-stub runs the Open Notes stub server, for testing adapters
// in any language.
//
//	opennotes-stub [-addr 127.0.0.1:8000] [-mode documented|deployed] [-seed FILE] [-control] [-scoring]
//
// It prints its URL and a curl line on standard output, logs each call on
// standard error, and stops on an interrupt. docs/testing.md is its manual.
package main

import (
	"context"
	"crypto/rand"
	"errors"
	"flag"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/opennotes-ai/opennotes-go/serverstub"
)

type settings struct {
	addr, mode, seed string
	control, scoring bool
}

func main() {
	var s settings
	flag.StringVar(&s.addr, "addr", "127.0.0.1:8000", "`host:port` to listen on; port 0 picks a free one")
	flag.StringVar(&s.mode, "mode", "documented", "documented enforces the guide; deployed acts as the real server does")
	flag.StringVar(&s.seed, "seed", "", "JSON `file` of keys and communities, in place of the built-in ones")
	flag.BoolVar(&s.control, "control", false, "serve /_stub/, which needs no key, even when not on loopback")
	flag.BoolVar(&s.scoring, "scoring", false, "score the community at each rating, by the server's rule for small communities")
	flag.Parse()
	if flag.NArg() > 0 {
		fmt.Fprintf(os.Stderr, "opennotes-stub: unexpected argument %q; a seed file goes after -seed\n", flag.Arg(0))
		os.Exit(2)
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := run(ctx, s, os.Stdout, os.Stderr)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "opennotes-stub:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, s settings, stdout, stderr io.Writer) error {
	addr, err := net.ResolveTCPAddr("tcp", s.addr)
	if err != nil {
		return fmt.Errorf("-addr needs the form 127.0.0.1:8000: %w", err)
	}
	stub, key, err := newStub(s, addr.IP, stderr)
	if err != nil {
		return err
	}
	defer stub.Close()
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", addr.String())
	if err != nil {
		return fmt.Errorf("%w; choose another address with -addr", err)
	}
	host, port, _ := net.SplitHostPort(listener.Addr().String())
	if net.ParseIP(host).IsUnspecified() {
		host = "127.0.0.1"
	}
	url := "http://" + net.JoinHostPort(host, port)
	fmt.Fprintf(stdout, "opennotes-stub (%s) is listening on %s\n", s.mode, url)
	fmt.Fprintf(stdout, "curl %s/api/public/v1/requests -H 'Authorization: Bearer %s' "+
		"-H 'X-Adapter-Platform: discourse' -H 'X-Adapter-User-Id: 42' -H 'X-Adapter-Scope: %s'\n", url, key, serverstub.Forum)

	server := &http.Server{Handler: stub, ReadHeaderTimeout: time.Minute, IdleTimeout: 5 * time.Minute}
	failed := make(chan error, 1)
	go func() { failed <- server.Serve(listener) }()
	select {
	case err := <-failed:
		return err
	case <-ctx.Done():
	}
	stub.Close() // ends injected delays, so that calls under way can finish
	grace, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	if err := server.Shutdown(grace); !errors.Is(err, context.DeadlineExceeded) {
		return err
	}
	return server.Close()
}

// newStub also returns a key that is fit to print.
func newStub(s settings, ip net.IP, log io.Writer) (*serverstub.Server, string, error) {
	opts := []serverstub.Option{
		serverstub.WithMode(serverstub.Mode(s.mode)),
		serverstub.WithSeedFile(s.seed),
		serverstub.WithLogger(slog.New(slog.NewTextHandler(log, nil))),
	}
	if s.control || ip.IsLoopback() {
		opts = append(opts, serverstub.WithControlRoutes())
	}
	if s.scoring {
		opts = append(opts, serverstub.WithScoring())
	}
	stub, err := serverstub.New(opts...)
	if err != nil || s.seed == "" {
		return stub, serverstub.KeyAdapter, err
	}
	key := "opk_demo_" + rand.Text() // the seed's own keys may be secrets
	stub.AddKey(key, serverstub.ScopeAdapter)
	return stub, key, nil
}
