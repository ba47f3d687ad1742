package main

import (
	"bufio"
	"context"
	"fmt"
	"log"
	"net/http"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go/serverstub"
)

// With STUB_TEST_CALLS set, the test binary stands in for a user's suite: it makes
// those calls, and prints their statuses.
func TestMain(m *testing.M) {
	calls := os.Getenv("STUB_TEST_CALLS")
	if calls == "" {
		os.Exit(m.Run())
	}
	for call := range strings.SplitSeq(calls, ",") {
		method, path, _ := strings.Cut(call, " ")
		req, err := http.NewRequestWithContext(context.Background(), method, os.Getenv("OPENNOTES_BASE_URL")+path, nil)
		if err != nil {
			log.Fatal(err)
		}
		req.Header.Set("Authorization", "Bearer "+os.Getenv("OPENNOTES_API_KEY"))
		req.Header.Set("X-Adapter-Platform", "discourse")
		req.Header.Set("X-Adapter-Scope", "other-forum")
		req.Header.Set("X-Adapter-User-Id", "42")
		resp, err := http.DefaultClient.Do(req)
		if err != nil {
			log.Fatal(err)
		}
		resp.Body.Close()
		fmt.Print(resp.StatusCode, " ")
	}
}

func checkCommands(t *testing.T, binary string) {
	const suite, clean, careless = `"$0"`, "GET /api/v1/config/rating-thresholds", "GET /api/v2/notes,POST /_stub/reset"
	forum := serverstub.Start(t).AddCommunity("discourse", serverstub.Forum, "My Forum") // the same id in every stub
	foreignRun := "POST /api/v2/community-servers/" + string(forum) + "/score"
	twoRuns := foreignRun + "," + foreignRun
	for name, tc := range map[string]struct {
		flags          []string
		calls, script  string
		status         int
		stdout, stderr string
	}{
		"a clean suite passes":                 {nil, clean, suite, 0, "200 ", "findings: 0"},
		"a seed's stub gives a key of its own": {[]string{"-seed", "../../../testdata/world.json"}, clean, suite, 0, "200 ", "findings: 0"},
		"a finding from before a reset fails":  {nil, careless, suite, 1, "200 204 ", "unfiltered_list: "},
		"an allowed one does not":              {[]string{"-allow", "unused_fault,unfiltered_list"}, careless, suite, 0, "200 204 ", "findings: 0"},
		"the command's own status comes first": {nil, careless, suite + "; exit 7", 7, "200 204 ", "findings: 1"},
		"a run is instant by default":          {[]string{"-scoring"}, twoRuns, suite, 0, "202 202 ", "findings: 0"},
		"a run can take time":                  {[]string{"-scoring-duration", "1h"}, twoRuns, suite, 0, "202 409 ", "findings: 0"},
		"permissions can be checked":           {[]string{"-permissions"}, foreignRun, suite, 1, "202 ", "cross_community_write: "},
		"such a finding can be allowed":        {[]string{"-permissions", "-allow", "cross_community_write"}, foreignRun, suite, 0, "202 ", "findings: 0"},
		"input and errors pass through":        {nil, "", "cat >&2", 0, "", "typed"},
		"a signal's number is added to 128":    {nil, "", "kill -9 $$", 137, "", "findings: 0"},
	} {
		t.Run(name, func(t *testing.T) {
			var stdout, stderr strings.Builder
			cmd := exec.CommandContext(t.Context(), binary, append(tc.flags, "--", "sh", "-c", tc.script, os.Args[0])...)
			cmd.Stdin, cmd.Stdout, cmd.Stderr = strings.NewReader("typed"), &stdout, &stderr
			cmd.Env = append(os.Environ(), "STUB_TEST_CALLS="+tc.calls, "OPENNOTES_API_KEY=stale")
			_ = cmd.Run() // its status is checked below
			assert.Equal(t, tc.status, cmd.ProcessState.ExitCode())
			assert.Equal(t, tc.stdout, stdout.String())
			assert.Contains(t, stderr.String(), tc.stderr)
			assert.NotContains(t, stderr.String(), "opk_")
		})
	}
	cmd := exec.CommandContext(t.Context(), binary, "--", "./no-such-command")
	output, _ := cmd.CombinedOutput()
	assert.Equal(t, 127, cmd.ProcessState.ExitCode())
	assert.Contains(t, string(output), "no-such-command")
}

func checkSignals(t *testing.T, binary string) {
	cmd := exec.CommandContext(t.Context(), binary, "--", "sh", "-c", "echo ready; exec sleep 600")
	stdout, err := cmd.StdoutPipe()
	require.NoError(t, err)
	require.NoError(t, cmd.Start())
	require.True(t, bufio.NewScanner(stdout).Scan())
	require.NoError(t, cmd.Process.Signal(syscall.SIGTERM))
	require.Error(t, cmd.Wait())
	assert.Equal(t, 128+int(syscall.SIGTERM), cmd.ProcessState.ExitCode())
}
