package main

import (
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

// TestMain is the bot itself when a test starts it as a process.
func TestMain(m *testing.M) {
	standInURL := os.Getenv("DISCORDBOT_TEST_STAND_IN")
	if standInURL == "" {
		os.Exit(m.Run())
	}
	if err := runFromEnvironment(untilSignal(), standInURL); err != nil {
		log.Fatal(err)
	}
}

// startProcess runs the bot with nothing but its environment variables, and returns its log.
func (w *world) startProcess(env ...string) (*exec.Cmd, *logged) {
	program, err := os.Executable()
	require.NoError(w.t, err)
	process := exec.CommandContext(w.t.Context(), program)
	process.Env = []string{
		"DISCORDBOT_TEST_STAND_IN=" + w.discord.BaseURL,
		"DISCORD_TOKEN=" + botToken,
		"OPENNOTES_API_KEY=" + serverstub.KeyAdapter,
		"OPENNOTES_BASE_URL=" + w.stub.URL(),
		"DISCORDBOT_STATE=" + w.settings.statePath,
	}
	process.Env = append(process.Env, env...)
	logs := new(logged)
	process.Stderr = logs
	require.NoError(w.t, process.Start())
	w.eventually("the bot has connected", w.isReady)
	return process, logs
}

// This test is not parallel, so that no other takes the port that it has found free.
func TestTheBotRunsFromItsEnvironmentUntilASignal(t *testing.T) {
	w := newWorld(t)
	address := freeAddress(t)
	process, logs := w.startProcess("DISCORDBOT_HEALTH_ADDR=" + address)
	w.awaitHealth(address, http.StatusOK)
	w.published("A note.")
	require.NoError(t, process.Process.Signal(syscall.SIGTERM))
	require.NoError(t, process.Wait(), logs.String())
}

func TestTheEnvironmentAsksForADryRun(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	process, logs := w.startProcess("DISCORDBOT_DRY_RUN=true")
	w.fill(author, w.request(author, w.write("A claim.", nil)), "Write a note: misleading", "A note.")
	w.eventually("the announcement is logged", func() bool { return strings.Contains(logs.String(), "op=step_announce") })
	require.NoError(t, process.Process.Signal(syscall.SIGTERM))
	require.NoError(t, process.Wait(), logs.String())
	assert.Contains(t, logs.String(), "dry_run=true")
	assert.Zero(t, w.count("POST /channels/"))
}

func TestAnUnclearDryRunDoesNotGoLive(t *testing.T) {
	w := newWorld(t)
	t.Setenv("DISCORD_TOKEN", botToken)
	t.Setenv("OPENNOTES_API_KEY", serverstub.KeyAdapter)
	t.Setenv("OPENNOTES_BASE_URL", w.stub.URL())
	t.Setenv("DISCORDBOT_STATE", w.settings.statePath)
	t.Setenv("DISCORDBOT_DRY_RUN", "yes")
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	require.ErrorContains(t, runFromEnvironment(ctx, w.discord.BaseURL), "set DISCORDBOT_DRY_RUN to true or false")
	assert.Zero(t, w.count(""))
}

func TestASecondSignalEndsTheBot(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	process, logs := w.startProcess()
	w.hold("POST /callback")
	w.interact(reader, kindCommand, commandOn("View notes", w.write("A claim.", nil)))
	w.eventually("a command hangs", func() bool { return w.count("POST /interactions/") == 1 })

	require.NoError(t, process.Process.Signal(os.Interrupt))
	w.eventually("the bot is stopping", func() bool { return strings.Contains(logs.String(), "signal again") })
	require.NoError(t, process.Process.Signal(os.Interrupt))
	require.EqualError(t, process.Wait(), "exit status 1")
	assert.Contains(t, logs.String(), "second signal")
}

func TestTheREADMEsInviteHasThePermissionsThatTheTestsUse(t *testing.T) {
	readme, err := os.ReadFile("README.md")
	require.NoError(t, err)
	assert.Contains(t, string(readme), fmt.Sprintf("&permissions=%d&", invited))
}
