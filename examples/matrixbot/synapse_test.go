package main

import (
	"context"
	"crypto/rand"
	_ "embed"
	"encoding/base64"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"maunium.net/go/mautrix"
)

//go:embed testdata/homeserver.yaml
var synapseConfig string

// runSynapse is Python that runs Synapse until its standard input closes, so that it
// cannot outlive tests that crash.
const runSynapse = `
import logging, os, runpy, threading
logging.disable(logging.INFO)
threading.Thread(target=lambda: (os.read(0, 1), os._exit(0)), daemon=True).start()
runpy.run_module("synapse.app.homeserver", run_name="__main__")
`

var (
	sharedSynapse = sync.OnceValues(startSynapse)
	stopSynapse   = func() {}

	// outside is the HTTP proxy of Synapse and of every bot. Calls to loopback bypass a
	// proxy, so whatever arrives here was meant for another host. It forwards nothing.
	outside      *httptest.Server
	outsideCalls output
)

// TestMain is also the bot's main function, when a test starts this binary as a bot.
func TestMain(m *testing.M) {
	if os.Getenv("BE_THE_BOT") != "" {
		beTheBot()
		return
	}
	outside = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprintln(&outsideCalls, r.Method, r.Host)
		w.WriteHeader(http.StatusForbidden)
	}))
	code := m.Run()
	stopSynapse()
	outside.Close()
	if calls := outsideCalls.String(); calls != "" {
		fmt.Print("FAIL: Synapse or a bot tried to reach another host:\n", calls)
		code = 1
	}
	os.Exit(code)
}

// confined returns the whole environment of a child process.
func confined(variables ...string) []string {
	return append(variables, "http_proxy="+outside.URL, "https_proxy="+outside.URL)
}

// synapseURL returns the address of the Synapse that all tests share.
func synapseURL(t *testing.T) string {
	t.Helper()
	if os.Getenv("SYNAPSE_PYTHON") == "" {
		const remedy = "this test needs Synapse: export SYNAPSE_PYTHON=$(../../.ci/install-synapse)"
		if os.Getenv("REQUIRE_SYNAPSE") == "1" {
			t.Fatal(remedy)
		}
		t.Skip(remedy)
	}
	url, err := sharedSynapse()
	require.NoError(t, err)
	return url
}

func startSynapse() (url string, err error) {
	port, err := freePort()
	if err != nil {
		return "", err
	}
	dir, err := os.MkdirTemp("", "synapse")
	if err != nil {
		return "", err
	}
	stopSynapse = func() { os.RemoveAll(dir) }
	key := base64.RawStdEncoding.EncodeToString([]byte(rand.Text() + rand.Text())[:32])
	config := strings.NewReplacer("$PORT", port, "$DIR", dir, "$SIGNING_KEY", key).Replace(synapseConfig)
	configFile := filepath.Join(dir, "homeserver.yaml")
	if err := os.WriteFile(configFile, []byte(config), 0o600); err != nil {
		return "", err
	}

	var log output
	cmd := exec.CommandContext(context.Background(), os.Getenv("SYNAPSE_PYTHON"), "-c", runSynapse, "--config-path", configFile)
	cmd.Env = confined("LD_LIBRARY_PATH=" + os.Getenv("LD_LIBRARY_PATH"))
	cmd.Stdout = &log
	cmd.Stderr = &log
	stdin, exited, err := startChild(cmd)
	if err != nil {
		return "", fmt.Errorf("starting SYNAPSE_PYTHON: %w", err)
	}
	stopSynapse = func() {
		_ = stdin.Close()
		<-exited
		os.RemoveAll(dir)
	}

	url = "http://127.0.0.1:" + port
	client, err := mautrix.NewClient(url, "", "")
	if err != nil {
		return "", err
	}
	deadline := time.After(3 * time.Minute)
	for {
		select {
		case <-exited:
			return "", fmt.Errorf("the Synapse process exited:\n%s", log.String())
		case <-deadline:
			return "", fmt.Errorf("the Synapse process does not answer:\n%s", log.String())
		case <-time.After(pollInterval):
		}
		if _, err := client.Versions(context.Background()); err == nil {
			return url, nil
		}
	}
}

// startChild starts a process whose standard input stays open while the tests run.
func startChild(cmd *exec.Cmd) (stdin io.Closer, exited <-chan struct{}, err error) {
	stdin, err = cmd.StdinPipe()
	if err != nil {
		return nil, nil, err
	}
	if err := cmd.Start(); err != nil {
		return nil, nil, err
	}
	done := make(chan struct{})
	go func() {
		_ = cmd.Wait()
		close(done)
	}()
	return stdin, done, nil
}

func freePort() (string, error) {
	listener, err := new(net.ListenConfig).Listen(context.Background(), "tcp", "127.0.0.1:0")
	if err != nil {
		return "", err
	}
	_, port, _ := net.SplitHostPort(listener.Addr().String())
	return port, listener.Close()
}

// output collects what a process prints, and can be read meanwhile.
type output struct {
	mu   sync.Mutex
	text strings.Builder
}

func (o *output) Write(p []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.text.Write(p)
}

func (o *output) String() string {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.text.String()
}
