package main

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"syscall"
)

// wrap runs a command against a stub, prints the findings, and returns the status
// to exit with. It logs nothing meanwhile, so that the command's output is its own.
func wrap(s settings, command []string) (status int, err error) {
	s.addr = cmp.Or(s.addr, "127.0.0.1:0")
	stub, err := listen(s, nil)
	if err != nil {
		return 1, err
	}
	status, err = run(command, "OPENNOTES_BASE_URL="+stub.url, "OPENNOTES_API_KEY="+stub.key)
	stub.stop()
	if err != nil {
		return status, err
	}
	findings := stub.Findings()
	for _, f := range findings {
		fmt.Fprintln(os.Stderr, "opennotes-stub:", f)
	}
	fmt.Fprintf(os.Stderr, "opennotes-stub: findings: %d\n", len(findings))
	return cmp.Or(status, min(len(findings), 1)), nil
}

// run passes signals on to a command, and returns its status as a shell would.
func run(command []string, env ...string) (status int, err error) {
	signals := make(chan os.Signal, 8)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGQUIT)
	defer signal.Stop(signals)

	cmd := exec.CommandContext(context.Background(), command[0], command[1:]...)
	cmd.Stdin = os.Stdin
	cmd.Stdout = os.Stdout
	cmd.Stderr = os.Stderr
	cmd.Env = append(os.Environ(), env...)
	if err := cmd.Start(); err != nil {
		return 127, fmt.Errorf("cannot run the command after --: %w", err)
	}
	ended := make(chan error, 1)
	go func() { ended <- cmd.Wait() }()
	for {
		select {
		case sig := <-signals:
			_ = cmd.Process.Signal(sig) // it may have ended; on Windows the console tells it
		case err := <-ended:
			if cmd.ProcessState == nil {
				return 1, err
			}
			if wait, ok := cmd.ProcessState.Sys().(syscall.WaitStatus); ok && wait.Signaled() {
				return 128 + int(wait.Signal()), nil
			}
			return cmd.ProcessState.ExitCode(), nil
		}
	}
}
