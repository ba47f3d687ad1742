// Discordbot brings community notes to Discord. Members ask for notes on messages, write
// them and rate them, and a helpful note appears as a reply to its message. Moderators
// can publish or dismiss a note, and hide a message.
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
	"log"
	"net/http"
	"os"
	"os/signal"
	"strings"
	"syscall"
	"time"

	"github.com/bwmarrin/discordgo"

	"github.com/opennotes-ai/opennotes-go"
)

type settings struct {
	statePath  string // the publisher's file; the worker's is beside it
	healthAddr string // "" for no health check

	writesPerMinute int           // for each member
	drainTimeout    time.Duration // how long a stop waits for work in flight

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
		opennotes.WithUserAgent(botName))
	if err != nil {
		return err
	}
	discord := &discordAPI{baseURL: discordURL, token: token, client: new(http.Client), backoff: time.Second}
	return run(ctx, discord, client, settings{
		statePath:       cmp.Or(os.Getenv("DISCORDBOT_STATE"), "discordbot.state"),
		healthAddr:      os.Getenv("DISCORDBOT_HEALTH_ADDR"),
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
