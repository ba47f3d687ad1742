// Discordbot brings community notes to Discord. It adds two commands to the menu of
// every message: "Request a note", whose answer has buttons to write one, and
// "View notes", which has buttons to rate them. A helpful note appears as a reply to
// its message. Moderators can publish or dismiss a note, whatever its ratings.
//
//	DISCORD_TOKEN=... OPENNOTES_API_KEY=... go run .
//
// Set OPENNOTES_BASE_URL for a server other than the hosted one. DISCORDBOT_STATE names
// the file of replies and rulings, discordbot.state by default. Keep that file: without
// it the bot posts every helpful note again, and forgets what moderators have ruled.
//
// Invite the bot with the scopes bot and applications.commands, and the permissions
// View Channels, Send Messages, Send Messages in Threads and Read Message History. It
// uses the Guilds intent and no privileged one. A moderator is a member with Manage
// Messages, Timeout Members, Manage Server or Administrator.
//
// A reply that someone deletes comes back only when its note is edited, or dismissed and
// published again. discordgo logs "unknown component type" for some messages; the bot
// reads the raw event, and loses nothing.
//
// The bot has been tested only against the stub and a local stand-in for Discord.
package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"os/signal"
	"strings"
	"syscall"
	"time"

	"github.com/bwmarrin/discordgo"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/publish"
)

// settings are for the publisher. A zero interval or budget means its default.
type settings struct {
	statePath      string
	interval       time.Duration
	callsPerMinute int
}

type bot struct {
	discord   *discordgo.Session
	notes     *opennotes.Client
	store     *publish.FileStore
	publisher *publish.Publisher
	userID    string // the bot's own, known before the publisher runs
}

func main() {
	token := strings.TrimSpace(os.Getenv("DISCORD_TOKEN"))
	if token == "" {
		log.Fatal("set DISCORD_TOKEN to the bot's token, and OPENNOTES_API_KEY")
	}
	notes, err := opennotes.NewClient(os.Getenv("OPENNOTES_API_KEY"),
		opennotes.WithBaseURL(cmp.Or(os.Getenv("OPENNOTES_BASE_URL"), opennotes.DefaultBaseURL)), opennotes.WithUserAgent("discordbot-example"))
	if err != nil {
		log.Fatal(err)
	}
	discord, err := discordgo.New("Bot " + token)
	if err != nil {
		log.Fatal(err)
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err = run(ctx, discord, notes, settings{statePath: cmp.Or(os.Getenv("DISCORDBOT_STATE"), "discordbot.state")})
	stop()
	if err != nil {
		log.Fatal(err)
	}
}

// run serves until ctx ends, or the publisher cannot go on.
func run(ctx context.Context, discord *discordgo.Session, notes *opennotes.Client, s settings) error {
	store, err := publish.OpenFileStore(s.statePath)
	if err != nil {
		return err
	}
	b := &bot{discord: discord, notes: notes, store: store}
	b.publisher, err = publish.NewPublisher(publish.Config{
		Client: notes, Store: store, Communities: b.guilds,
		Show: b.show, Retract: b.retract, Skip: hasNoMessage,
		Interval: s.interval, CallsPerMinute: s.callsPerMinute,
	})
	if err != nil {
		return err
	}

	// An interaction brings its message along, so only the list of guilds is needed.
	discord.Identify.Intents = discordgo.IntentsGuilds
	discord.State.TrackChannels, discord.State.TrackThreads, discord.State.TrackThreadMembers = false, false, false
	discord.AddHandler(func(_ *discordgo.Session, event *discordgo.Event) {
		if event.Type == "INTERACTION_CREATE" {
			b.handle(ctx, event.RawData)
		}
	})
	if err := discord.Open(); err != nil {
		return fmt.Errorf("connecting to Discord: %w", err)
	}
	defer func() { _ = discord.Close() }()
	if err := b.register(ctx); err != nil && ctx.Err() == nil {
		return fmt.Errorf("registering the commands: %w", err)
	}
	return b.publisher.Run(ctx)
}

// register learns who the bot is, and adds its commands.
func (b *bot) register(ctx context.Context) error {
	b.discord.State.RLock()
	self := b.discord.State.User
	b.discord.State.RUnlock()
	if self == nil {
		return errors.New("the gateway did not say who the bot is")
	}
	b.userID = self.ID
	for _, name := range []string{commandRequest, commandView} {
		command := &discordgo.ApplicationCommand{Name: name, Type: discordgo.MessageApplicationCommand, DMPermission: opennotes.Ptr(false)}
		if _, err := b.discord.ApplicationCommandCreate(self.ID, "", command, discordgo.WithContext(ctx)); err != nil {
			return err
		}
	}
	return nil
}

// guilds returns the bot's own identity in each guild that it is in now.
func (b *bot) guilds() []opennotes.Identity {
	b.discord.State.RLock()
	defer b.discord.State.RUnlock()
	var all []opennotes.Identity
	for _, guild := range b.discord.State.Guilds {
		all = append(all, opennotes.Identity{Platform: opennotes.PlatformDiscord, Scope: opennotes.PlatformCommunityID(guild.ID), UserID: b.userID})
	}
	return all
}
