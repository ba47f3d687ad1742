// Discordbot brings community notes to Discord. Members ask for notes on messages, write
// them and rate them, and a helpful note appears as a reply to its message. Moderators
// can publish, dismiss or reopen a note, and hide a message.
//
//	DISCORD_TOKEN=... OPENNOTES_API_KEY=... go run .
//
// README.md has the set-up, the commands and the limits. The bot has been tested only
// against the stub and a local stand-in for Discord. It has not met the real Discord.
package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log"
	"net/http"
	"os"
	"os/signal"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/bwmarrin/discordgo"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/examples/discordbot/internal/discord"
)

type settings struct {
	statePath  string // the publisher's file; the worker's is beside it
	healthAddr string // "" for no health check
	dryRun     bool

	writesPerMinute int           // for each member
	drainTimeout    time.Duration // how long a stop waits for members' commands

	// For the publisher and the worker. Zero means their default.
	interval       time.Duration
	callsPerMinute int
}

func main() {
	if err := runFromEnvironment(untilSignal(), discordgo.EndpointAPI); err != nil {
		log.Fatal(err)
	}
}

func runFromEnvironment(ctx context.Context, discordURL string) error {
	token := strings.TrimSpace(os.Getenv("DISCORD_TOKEN"))
	if token == "" {
		return errors.New("set DISCORD_TOKEN to the bot's token, and OPENNOTES_API_KEY")
	}
	client, err := opennotes.NewClient(os.Getenv("OPENNOTES_API_KEY"),
		opennotes.WithBaseURL(cmp.Or(os.Getenv("OPENNOTES_BASE_URL"), opennotes.DefaultBaseURL)),
		opennotes.WithUserAgent(discord.BotName))
	if err != nil {
		return err
	}
	dryRun, err := strconv.ParseBool(cmp.Or(os.Getenv("DISCORDBOT_DRY_RUN"), "false"))
	if err != nil {
		return fmt.Errorf("set DISCORDBOT_DRY_RUN to true or false: %w", err)
	}
	api := &discord.Client{BaseURL: discordURL, Token: token, HTTP: new(http.Client), Backoff: time.Second}
	return run(ctx, api, client, settings{
		statePath:       cmp.Or(os.Getenv("DISCORDBOT_STATE"), "discordbot.state"),
		healthAddr:      os.Getenv("DISCORDBOT_HEALTH_ADDR"),
		dryRun:          dryRun,
		writesPerMinute: 10,
		drainTimeout:    6 * time.Second, // with lastAnswerTimeout, under the 10 s that Docker allows
	})
}

// untilSignal returns a context that the first SIGINT or SIGTERM ends. A second one ends
// the process, whatever it is doing.
func untilSignal() context.Context {
	ctx, stop := context.WithCancel(context.Background())
	signals := make(chan os.Signal, 2)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	go func() {
		<-signals
		log.Print("stopping when the work in flight is done; signal again to stop now")
		stop()
		<-signals
		log.Fatal("stopped by a second signal")
	}()
	return ctx
}
