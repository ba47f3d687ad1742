package main

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"time"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/adapter"
)

// lastAnswerTimeout is how long a stop waits to tell members that it cut their command short.
const lastAnswerTimeout = 2 * time.Second

type bot struct {
	discord *discordAPI
	gateway *gateway
	notes   *adapter.Adapter
	userID  string // the bot's own, which is also its application's

	guilds   guilds
	inFlight inFlight
}

// run serves until ctx ends, or the bot cannot go on.
//
// It checks all that it can before it connects to the gateway. Each connection spends one
// of the day's sessions, and a bot that fails after that spends them all in a restart loop.
func run(ctx context.Context, discord *discordAPI, client *opennotes.Client, s settings) error {
	b := &bot{discord: discord, gateway: &gateway{discord: discord}}
	var err error
	if b.notes, err = b.newAdapter(client, s); err != nil {
		return err
	}
	if s.healthAddr != "" {
		listener, err := new(net.ListenConfig).Listen(ctx, "tcp", s.healthAddr)
		if err != nil {
			return fmt.Errorf("DISCORDBOT_HEALTH_ADDR: %w", err)
		}
		health := &http.Server{Handler: http.HandlerFunc(b.health), ReadHeaderTimeout: 10 * time.Second}
		go func() { _ = health.Serve(listener) }()
		defer func() { _ = health.Close() }()
	}

	err = b.prepare(ctx)
	if ctx.Err() != nil {
		return nil // a stop during the start is no failure
	}
	if err != nil {
		return err
	}
	return b.serve(ctx, s.drainTimeout)
}

// prepare checks the key and the token, learns who the bot is, and adds its commands.
func (b *bot) prepare(ctx context.Context) error {
	if err := b.notes.CheckKey(ctx); err != nil {
		return fmt.Errorf("checking OPENNOTES_API_KEY and OPENNOTES_BASE_URL: %w", err)
	}
	var self user
	if err := b.discord.do(ctx, call{method: http.MethodGet, path: "users/@me"}, &self); err != nil {
		return err
	}
	b.userID = self.ID
	return b.registerCommands(ctx)
}

// serve stops in three steps: it takes no more events, lets the work in flight finish, and
// cuts short whatever is left after drainTimeout.
func (b *bot) serve(ctx context.Context, drainTimeout time.Duration) error {
	listening, stopListening := context.WithCancel(ctx)
	working, stopWorking := context.WithCancel(context.WithoutCancel(ctx))
	results := make(chan error, 2)

	b.gateway.onEvent = func(name string, data []byte) { b.onEvent(working, name, data) }
	b.inFlight.start(func() { results <- b.gateway.run(listening) })
	loopsDone := make(chan struct{})
	go func() {
		results <- b.notes.Run(working)
		close(loopsDone)
	}()

	var err error
	select {
	case <-ctx.Done():
	case err = <-results:
	}
	stopListening()
	b.inFlight.wait(drainTimeout)
	stopWorking()
	b.inFlight.wait(lastAnswerTimeout)
	<-loopsDone
	return err
}

// health adds the gateway to the adapter's check: a bot that is not connected hears nobody.
func (b *bot) health(w http.ResponseWriter, r *http.Request) {
	if !b.gateway.connected.Load() {
		http.Error(w, "not connected to Discord", http.StatusServiceUnavailable)
		return
	}
	b.notes.HealthHandler().ServeHTTP(w, r)
}
