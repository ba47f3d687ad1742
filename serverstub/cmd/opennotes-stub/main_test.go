package main

import (
	"bufio"
	"bytes"
	"net"
	"net/http"
	"net/http/httptest"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestTheBinary(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("sends a signal")
	}
	binary := filepath.Join(t.TempDir(), "opennotes-stub")
	output, err := exec.CommandContext(t.Context(), "go", "build", "-o", binary, ".").CombinedOutput()
	require.NoError(t, err, "%s", output)

	t.Run("alone", func(t *testing.T) { checkAlone(t, binary) })
	t.Run("with a command", func(t *testing.T) { checkCommands(t, binary) })
	t.Run("with a command that gets a signal", func(t *testing.T) { checkSignals(t, binary) })
}

func checkAlone(t *testing.T, binary string) {
	for _, seed := range []string{"", "../../../testdata/world.json"} {
		var log bytes.Buffer
		stub := exec.CommandContext(t.Context(), binary, "-addr", "127.0.0.1:0", "-seed", seed)
		stub.Stderr = &log
		stdout, err := stub.StdoutPipe()
		require.NoError(t, err)
		require.NoError(t, stub.Start())
		lines := bufio.NewScanner(stdout)
		require.True(t, lines.Scan())
		assert.Contains(t, lines.Text(), "(documented) is listening on http://127.0.0.1:")
		require.True(t, lines.Scan())
		curl := lines.Text()
		assert.Equal(t, seed == "", strings.Contains(curl, "opk_adapter_test"), "a seed's keys are not printed")

		assert.Equal(t, 200, follow(t, curl))
		for range 2 {
			assert.Equal(t, 422, follow(t, strings.Replace(curl, "User-Id", "User", 1)))
		}
		require.NoError(t, stub.Process.Signal(syscall.SIGTERM))
		require.NoError(t, stub.Wait())
		assert.Equal(t, 3, strings.Count(log.String(), "msg=call"))
		assert.Equal(t, 1, strings.Count(log.String(), "msg=finding"))
		assert.Contains(t, log.String(), `status=422 reason="header.X-Adapter-User-Id: Field required"`)
		assert.NotContains(t, log.String(), "opk_")
	}

	for flag, want := range map[string]string{
		"-mode=prod": `use "documented" or "deployed"`, "-addr=8000": "127.0.0.1:8000", "-seed=none.json": "none.json", "x.json": "-seed",
		"-allow=lists": "unfiltered_list", "--": "no command", "-scoring-duration=10": "such as 10s", "-scoring-duration=-1s": "negative",
	} {
		output, err := exec.CommandContext(t.Context(), binary, flag).CombinedOutput()
		require.Error(t, err)
		assert.Contains(t, string(output), want)
	}
}

// follow makes the call that a curl line describes.
func follow(t *testing.T, curl string) int {
	req, err := http.NewRequestWithContext(t.Context(), http.MethodGet, strings.Fields(curl)[1], nil)
	require.NoError(t, err)
	for _, header := range regexp.MustCompile(`-H '([^:]+): ([^']+)'`).FindAllStringSubmatch(curl, -1) {
		req.Header.Set(header[1], header[2])
	}
	resp, err := http.DefaultClient.Do(req)
	require.NoError(t, err)
	require.NoError(t, resp.Body.Close())
	return resp.StatusCode
}

// No socket is opened here, since a test should not listen beyond loopback.
func TestControlRoutesAreOffBeyondLoopbackUnlessAskedFor(t *testing.T) {
	for _, tc := range []struct {
		ip      net.IP
		control bool
		want    int
	}{{net.IPv4(127, 0, 0, 1), false, 200}, {net.IPv6loopback, false, 200}, {net.IPv4zero, false, 404}, {nil, false, 404}, {nil, true, 200}} {
		stub, _, err := newStub(settings{mode: "documented", control: tc.control}, tc.ip, nil)
		require.NoError(t, err)
		got := httptest.NewRecorder()
		stub.ServeHTTP(got, httptest.NewRequestWithContext(t.Context(), http.MethodGet, "/_stub/calls", nil))
		stub.Close()
		assert.Equal(t, tc.want, got.Code, "%+v", tc)
	}
}
