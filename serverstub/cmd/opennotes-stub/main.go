// Command opennotes-stub is for anyone who tests a bot by hand, or in another
// language. It runs the Open Notes stub server.
//
//	opennotes-stub [-addr 127.0.0.1:8000] [-mode documented|deployed] [-seed FILE]
//		[-control] [-scoring] [-scoring-duration 10s] [-permissions] [-allow KINDS]
//		[-- COMMAND...]
//
// Alone, it prints its URL and a curl line on standard output, logs each call and
// finding on standard error, and stops on an interrupt. With a command, it runs
// that against the stub, and fails if the command does or if there are findings.
// docs/testing.md is its manual.
package main

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"log/slog"
	"os"
	"os/signal"
	"strings"
	"syscall"
	"time"

	"github.com/opennotes-ai/opennotes-go/serverstub"
)

type settings struct {
	addr, mode, seed string
	control          bool
	permissions      bool
	scoring          bool
	scoringDuration  time.Duration
	allowed          []serverstub.FindingKind
}

func main() {
	var s settings
	flag.StringVar(&s.addr, "addr", "",
		"`host:port` to listen on; port 0 picks a free one (default 127.0.0.1:8000, or a free port with a command)")
	flag.StringVar(&s.mode, "mode", "documented", "documented enforces the guide; deployed acts as the real server does")
	flag.StringVar(&s.seed, "seed", "", "JSON `file` of keys and communities, in place of the built-in ones")
	flag.BoolVar(&s.control, "control", false, "serve /_stub/, which needs no key, even when not on loopback")
	flag.BoolVar(&s.scoring, "scoring", false, "start a scoring run at each rating, and on demand")
	const durationUsage = "how long a scoring run takes, as a `duration` such as 10s; implies -scoring"
	flag.Func("scoring-duration", durationUsage, func(text string) (err error) {
		s.scoring = true
		s.scoringDuration, err = time.ParseDuration(text)
		if err != nil {
			return errors.New("give a number with a unit, such as 10s or 500ms")
		}
		return nil
	})
	flag.BoolVar(&s.permissions, "permissions", false, "also make findings for writes that the acting member should not make")
	flag.Func("allow", "`kinds` of finding to ignore, with commas between", func(kinds string) error {
		for kind := range strings.SplitSeq(kinds, ",") {
			s.allowed = append(s.allowed, serverstub.FindingKind(strings.TrimSpace(kind)))
		}
		return nil
	})
	flag.Usage = func() {
		fmt.Fprintln(os.Stderr, "Usage: opennotes-stub [flags] [-- COMMAND...]")
		flag.PrintDefaults()
	}
	flag.Parse()

	var status int
	var err error
	command := flag.Args()
	dashes := os.Args[len(os.Args)-len(command)-1] == "--" // the flag package drops them
	switch {
	case dashes && len(command) > 0:
		status, err = wrap(s, command)
	case dashes:
		status, err = 2, errors.New("no command follows --")
	case len(command) > 0:
		status, err = 2, fmt.Errorf("unexpected argument %q; a seed file goes after -seed, and a command after --", command[0])
	default:
		err = serve(s)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "opennotes-stub:", err)
		status = cmp.Or(status, 1)
	}
	os.Exit(status)
}

// serve runs the stub until it is interrupted.
func serve(s settings) error {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	s.addr = cmp.Or(s.addr, "127.0.0.1:8000")
	stub, err := listen(s, slog.New(slog.NewTextHandler(os.Stderr, nil)))
	if err != nil {
		return err
	}
	defer stub.stop()
	fmt.Printf("opennotes-stub (%s) is listening on %s\n", s.mode, stub.url)
	demo := stub.AddCommunity("playground", "opennotes-stub-demo", "Demo") // a seed may have no community to show
	fmt.Printf("curl %s/api/public/v1/community-servers/%s -H 'Authorization: Bearer %s' "+
		"-H 'X-Adapter-Platform: discourse' -H 'X-Adapter-User-Id: 42' -H 'X-Adapter-Scope: %s'\n",
		stub.url, demo, stub.key, serverstub.Forum)
	select {
	case err := <-stub.failed:
		return err
	case <-ctx.Done():
		return nil
	}
}
