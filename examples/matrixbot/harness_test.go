package main

import (
	"crypto/rand"
	"io"
	"net/http"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"maunium.net/go/mautrix"

	"github.com/opennotes-ai/opennotes-go/serverstub"
)

const (
	patience     = time.Minute // for anything that should happen; only a failing test waits so long
	pollInterval = 100 * time.Millisecond
)

// world is one test's bot, stub and users, on the shared Synapse.
type world struct {
	t          *testing.T
	synapse    string
	stub       *serverstub.Server
	toSynapse  *proxy
	toStub     *proxy
	stateDir   string
	botAccount *user
	owner      *user // creates the rooms, and so moderates them
	bot        *process
}

// newWorld returns a world whose bot is running.
func newWorld(t *testing.T) *world {
	w := newQuietWorld(t)
	w.startBot()
	return w
}

// newQuietWorld returns a world whose bot has never run.
func newQuietWorld(t *testing.T) *world {
	t.Parallel()
	w := &world{t: t, synapse: synapseURL(t), stateDir: t.TempDir()}
	w.stub = serverstub.Start(t,
		serverstub.WithScoringDuration(time.Second),
		serverstub.WithPermissionFindings(),
		serverstub.WithFailOnFindings())
	w.toSynapse = startProxy(t, w.synapse)
	w.toStub = startProxy(t, w.stub.URL())
	w.botAccount = w.register("bot")
	w.owner = w.register("owner")
	return w
}

func (w *world) register(name string) *user {
	client, err := mautrix.NewClient(w.synapse, "", "")
	require.NoError(w.t, err)
	account, err := client.RegisterDummy(w.t.Context(), &mautrix.ReqRegister[any]{
		Username: name + "-" + strings.ToLower(rand.Text()[:8]),
		Password: rand.Text(),
	})
	require.NoError(w.t, err)
	client.UserID = account.UserID
	client.AccessToken = account.AccessToken
	return &user{Client: client}
}

// waitFor fails the test unless a condition comes true.
func (w *world) waitFor(what string, condition func() bool) {
	w.t.Helper()
	deadline := time.Now().Add(patience)
	for !condition() {
		require.True(w.t, time.Now().Before(deadline), "still waiting for %s", what)
		time.Sleep(pollInterval)
	}
}

func (w *world) waitUntilClosed(what string, c <-chan struct{}) {
	w.t.Helper()
	select {
	case <-c:
	case <-time.After(patience):
		require.FailNow(w.t, "still waiting for "+what)
	}
}

// process is a bot that runs as users run it: from main, with signals and an environment.
type process struct {
	w      *world
	cmd    *exec.Cmd
	log    output
	exited <-chan struct{}
}

// beTheBot runs main, and exits if the test that started it has gone.
func beTheBot() {
	go func() {
		_, _ = os.Stdin.Read(make([]byte, 1))
		os.Exit(3)
	}()
	if bound, err := time.ParseDuration(os.Getenv("DRAIN_TIMEOUT")); err == nil {
		drainTimeout = bound
	}
	main()
}

// launch starts a bot. The variables come after the usual ones, and so replace them.
func (w *world) launch(variables ...string) *process {
	self, err := os.Executable()
	require.NoError(w.t, err)
	p := &process{w: w, cmd: exec.CommandContext(w.t.Context(), self)}
	p.cmd.Env = confined(slices.Concat([]string{
		"BE_THE_BOT=1",
		"GORACE=atexit_sleep_ms=0",
		"MATRIX_HOMESERVER=" + w.toSynapse.URL,
		"MATRIX_ACCESS_TOKEN=" + w.botAccount.AccessToken,
		"OPENNOTES_BASE_URL=" + w.toStub.URL,
		"OPENNOTES_API_KEY=" + serverstub.KeyAdapter,
		"MATRIXBOT_STATE=" + w.stateDir,
		"MATRIXBOT_HEALTH_ADDR=127.0.0.1:0",
		"MATRIXBOT_COMMANDS_PER_MINUTE=1000",
	}, variables)...)
	p.cmd.Stdout = &p.log
	p.cmd.Stderr = &p.log
	_, p.exited, err = startChild(p.cmd)
	require.NoError(w.t, err)

	w.t.Cleanup(func() {
		<-p.exited // the test's context has killed it
		log := p.log.String()
		assert.NotContains(w.t, log, "DATA RACE")
		assert.NotContains(w.t, log, "panic")
		assert.NotContains(w.t, log, "syt_", "an access token is in the log")
		assert.NotContains(w.t, log, "opk_", "an API key is in the log")
		if w.t.Failed() {
			w.t.Logf("the bot's log:\n%s", log)
		}
	})
	return p
}

// startBot returns once the bot is healthy.
func (w *world) startBot(variables ...string) {
	w.t.Helper()
	w.bot = w.launch(variables...)
	w.waitFor("the bot to be healthy", func() bool { return w.bot.health() == http.StatusOK })
}

var healthAddress = regexp.MustCompile(`health=(\S+)`)

// health returns the status of the health check, or 0 if there is no answer.
func (p *process) health() int {
	status, _ := p.checkHealth()
	return status
}

func (p *process) checkHealth() (status int, body string) {
	address := healthAddress.FindStringSubmatch(p.log.String())
	if address == nil {
		return 0, ""
	}
	request, err := http.NewRequestWithContext(p.w.t.Context(), http.MethodGet, address[1], nil)
	require.NoError(p.w.t, err)
	answer, err := http.DefaultClient.Do(request)
	if err != nil {
		return 0, ""
	}
	defer answer.Body.Close()
	read, _ := io.ReadAll(answer.Body)
	return answer.StatusCode, string(read)
}

func (p *process) signal(s os.Signal) {
	require.NoError(p.w.t, p.cmd.Process.Signal(s))
}

// exitCode waits for the bot to exit. It returns -1 if a signal ended it.
func (p *process) exitCode() int {
	p.w.t.Helper()
	p.w.waitUntilClosed("the bot to exit", p.exited)
	return p.cmd.ProcessState.ExitCode()
}

func (p *process) stop() {
	p.w.t.Helper()
	p.signal(syscall.SIGTERM)
	require.Zero(p.w.t, p.exitCode())
}

func (p *process) kill() {
	p.w.t.Helper()
	p.signal(syscall.SIGKILL)
	require.Equal(p.w.t, -1, p.exitCode())
}

func (p *process) waitForLog(text string) {
	p.w.t.Helper()
	p.w.waitFor("the log to say "+text, func() bool { return strings.Contains(p.log.String(), text) })
}
