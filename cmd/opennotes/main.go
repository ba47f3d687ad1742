// Command opennotes is for anyone who sets up a bot: it checks a set-up, and makes a call,
// from a shell.
//
//	opennotes check -platform discourse -scope my-forum -user 42
//	opennotes api -platform discourse -scope my-forum -user 42 METHOD PATH
//
// It reads OPENNOTES_API_KEY and OPENNOTES_BASE_URL, and never prints the key. It exits
// with 1 if a check or a call fails, and with 2 if its arguments are wrong.
// Give a subcommand -h for its help.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"net/http"
	"os"
	"strings"
)

const usage = `Usage:
  opennotes check -platform NAME -scope ID -user ID
  opennotes api   -platform NAME -scope ID -user ID METHOD PATH

check tests a set-up, and api makes one call. Give either -h for its help.

` + environmentHelp

const environmentHelp = `Environment:
  OPENNOTES_API_KEY    a key with the platform:adapter scope
  OPENNOTES_BASE_URL   the server's URL; it has no default
`

// command is one run of the program, with all that it takes from outside.
type command struct {
	key, baseURL   string
	transport      http.RoundTripper
	stdin          io.Reader
	stdout, stderr io.Writer
}

func main() {
	c := command{
		key:       os.Getenv("OPENNOTES_API_KEY"),
		baseURL:   os.Getenv("OPENNOTES_BASE_URL"),
		transport: http.DefaultTransport,
		stdin:     os.Stdin,
		stdout:    os.Stdout,
		stderr:    os.Stderr,
	}
	if isTerminal(os.Stdin) {
		c.stdin = http.NoBody // or a POST that needs no body would wait for one
	}
	os.Exit(c.run(context.Background(), os.Args[1:]))
}

func isTerminal(f *os.File) bool {
	info, err := f.Stat()
	return err == nil && info.Mode()&os.ModeCharDevice != 0
}

// errUsage marks a mistake in the arguments.
var errUsage = errors.New("add -h for help")

func usagef(format string, args ...any) error {
	return fmt.Errorf("%w; %w", fmt.Errorf(format, args...), errUsage)
}

// run returns the exit status.
func (c command) run(ctx context.Context, args []string) int {
	c.stdout = withoutKey(c.stdout, c.key)
	c.stderr = withoutKey(c.stderr, c.key)

	err := c.dispatch(ctx, args)
	if err == nil || errors.Is(err, flag.ErrHelp) {
		return 0
	}
	fmt.Fprintln(c.stderr, "opennotes:", describe(err))
	if errors.Is(err, errUsage) {
		return 2
	}
	return 1
}

// dispatch quotes no argument that it cannot place, since that may be a key.
func (c command) dispatch(ctx context.Context, args []string) error {
	if len(args) == 0 {
		fmt.Fprint(c.stderr, usage, "\n")
		return usagef("name a subcommand")
	}
	switch args[0] {
	case "check":
		return c.check(ctx, args[1:])
	case "api":
		return c.api(ctx, args[1:])
	case "help", "-h", "-help", "--help":
		_, err := io.WriteString(c.stdout, usage)
		return err
	}
	return usagef("the first argument must be check or api, and flags go after it")
}

// inShellTerms rewrites the client's errors, which speak to a Go programmer.
var inShellTerms = strings.NewReplacer(
	"opennotes: invalid argument: ", "",
	"opennotes: ", "",
	"Identity.Platform", "-platform",
	"Identity.Scope", "-scope",
	"Identity.UserID", "-user",
	"Path must be", "PATH must be",
	"dot segment or query; parameters go in Query", "dot segment or unfilled {placeholder}",
	"use PlatformOther", "use -platform other",
)

func describe(err error) string { return inShellTerms.Replace(err.Error()) }
