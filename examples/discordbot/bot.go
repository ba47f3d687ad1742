package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"net"
	"net/http"
	"sync"
	"time"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/adapter"
	"github.com/opennotes-ai/opennotes-go/examples/discordbot/internal/discord"
	"github.com/opennotes-ai/opennotes-go/publish"
)

// lastAnswerTimeout is how long a stop waits to tell members that it cut their command short.
const lastAnswerTimeout = 2 * time.Second

type bot struct {
	discord *discord.Client
	gateway *discord.Gateway
	notes   *adapter.Adapter
	userID  string // the bot's own
	dryRun  bool

	tasks sync.WaitGroup // one for each event that is being handled
}

// run serves until ctx ends, or the bot cannot go on.
func run(ctx context.Context, api *discord.Client, client *opennotes.Client, s settings) error {
	b := &bot{discord: api, gateway: &discord.Gateway{Client: api}, dryRun: s.dryRun}
	if s.healthAddr != "" {
		listener, err := new(net.ListenConfig).Listen(ctx, "tcp", s.healthAddr)
		if err != nil {
			return fmt.Errorf("DISCORDBOT_HEALTH_ADDR: %w", err)
		}
		health := &http.Server{Handler: http.HandlerFunc(b.health), ReadHeaderTimeout: 10 * time.Second}
		go func() { _ = health.Serve(listener) }()
		defer func() { _ = health.Close() }()
	}

	err := b.prepare(ctx, client, s)
	if ctx.Err() != nil {
		return nil // a stop during the start is no failure
	}
	if err != nil {
		return err
	}
	return b.serve(ctx, s.drainTimeout)
}

// prepare checks all that it can before the bot connects to the gateway. Each connection spends
// one of the day's sessions, and a bot that fails after that spends them all in a restart loop.
func (b *bot) prepare(ctx context.Context, client *opennotes.Client, s settings) error {
	var err error
	if b.notes, err = b.openNotes(ctx, client, s); err != nil {
		return fmt.Errorf("checking OPENNOTES_API_KEY, OPENNOTES_BASE_URL and DISCORDBOT_STATE: %w", err)
	}
	self, err := b.discord.Self(ctx)
	if err != nil {
		return err
	}
	b.userID = self.ID
	return b.discord.Register(ctx, commands)
}

// serve stops in three steps: it takes no more events, lets the tasks finish, and cuts short
// whatever is left after drainTimeout.
func (b *bot) serve(ctx context.Context, drainTimeout time.Duration) error {
	listening, stopListening := context.WithCancel(ctx)
	working, stopWorking := context.WithCancel(context.WithoutCancel(ctx))
	defer stopWorking()
	b.gateway.OnInteraction = func(i *discord.Interaction) {
		b.start(func() { b.handle(working, interaction{i}) })
	}
	b.gateway.OnChange = func(guildID string, messageIDs []string) {
		b.start(func() { b.refresh(working, guildID, messageIDs) })
	}

	loopsErr := make(chan error, 1)
	go func() {
		loopsErr <- b.notes.Run(listening)
		stopListening()
	}()
	err := b.gateway.Run(listening)
	stopListening()

	b.awaitTasks(drainTimeout)
	stopWorking()
	b.awaitTasks(lastAnswerTimeout)
	return errors.Join(err, <-loopsErr)
}

func (b *bot) start(task func()) {
	b.tasks.Add(1)
	go func() {
		defer b.tasks.Done()
		task()
	}()
}

func (b *bot) awaitTasks(timeout time.Duration) {
	done := make(chan struct{})
	go func() {
		b.tasks.Wait()
		close(done)
	}()
	select {
	case <-done:
	case <-time.After(timeout):
	}
}

// refresh tells the adapter of edited or deleted messages, the bot's own included.
func (b *bot) refresh(ctx context.Context, guildID string, messageIDs []string) {
	for _, id := range messageIDs {
		err := b.notes.Refresh(ctx, identity(guildID, b.userID), id)
		if err != nil && !errors.Is(err, publish.ErrStandby) { // the leader gets the same event
			log.Printf("refreshing message %s: %v", id, err)
		}
	}
}

// health adds the gateway to the adapter's check: a bot that is not connected hears nobody.
func (b *bot) health(w http.ResponseWriter, r *http.Request) {
	if !b.gateway.Connected() {
		http.Error(w, "not connected to Discord", http.StatusServiceUnavailable)
		return
	}
	b.notes.HealthHandler().ServeHTTP(w, r)
}
