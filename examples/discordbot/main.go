// Discordbot adds a "Request a note" command to the menu of every message.
//
//	DISCORD_TOKEN=... OPENNOTES_API_KEY=... go run .
//
// Set OPENNOTES_BASE_URL for a server other than the hosted one. The bot is tested
// against the stub and a local stand-in for Discord. It has not met the real one.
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
)

const commandName = "Request a note"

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
	err = run(ctx, discord, notes)
	stop()
	if err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, discord *discordgo.Session, notes *opennotes.Client) error {
	discord.Identify.Intents = discordgo.IntentsNone // an interaction brings its message along
	discord.AddHandler(func(s *discordgo.Session, event *discordgo.InteractionCreate) {
		if event.Type != discordgo.InteractionApplicationCommand || event.ApplicationCommandData().Name != commandName {
			return
		}
		if err := respond(ctx, s, notes, event.Interaction); err != nil {
			log.Print("answering Discord: ", strings.ReplaceAll(err.Error(), event.Token, "[token]")) // it is in the URL
		}
	})
	if err := discord.Open(); err != nil {
		return fmt.Errorf("connecting to Discord: %w", err)
	}
	defer func() { _ = discord.Close() }()
	command := &discordgo.ApplicationCommand{Name: commandName, Type: discordgo.MessageApplicationCommand, DMPermission: opennotes.Ptr(false)}
	if _, err := discord.ApplicationCommandCreate(discord.State.User.ID, "", command); err != nil {
		return fmt.Errorf("registering the command: %w", err)
	}
	<-ctx.Done()
	return nil
}

// respond acknowledges first: Discord waits three seconds, and a call with retries
// can take longer. The answer may then be edited for fifteen minutes.
func respond(ctx context.Context, s *discordgo.Session, notes *opennotes.Client, i *discordgo.Interaction) error {
	err := s.InteractionRespond(i, &discordgo.InteractionResponse{
		Type: discordgo.InteractionResponseDeferredChannelMessageWithSource,
		Data: &discordgo.InteractionResponseData{Flags: discordgo.MessageFlagsEphemeral},
	})
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(opennotes.ContextWithCallID(ctx, i.ID), time.Minute)
	defer cancel()
	_, err = s.InteractionResponseEdit(i, &discordgo.WebhookEdit{Content: opennotes.Ptr(requestNote(ctx, notes, i))})
	return err
}

// requestNote returns what to tell the member.
func requestNote(ctx context.Context, notes *opennotes.Client, i *discordgo.Interaction) string {
	data := i.ApplicationCommandData()
	if i.Member == nil || data.Resolved == nil {
		return "Notes can be requested only in a server."
	}
	message := data.Resolved.Messages[data.TargetID]
	if message == nil || strings.TrimSpace(message.Content) == "" {
		return "That message has no text to write a note about."
	}
	_, created, err := notes.Requests.Ensure(ctx, identity(i), opennotes.CreateRequestParams{
		ExternalID: "discord:" + message.ID, Content: message.Content,
		PlatformMessageID: message.ID, PlatformChannelID: message.ChannelID, PlatformAuthorID: message.Author.ID, PlatformTimestamp: message.Timestamp,
	})
	if err != nil {
		log.Print(err)
	}
	switch {
	case errors.Is(err, opennotes.ErrOutcomeUnknown):
		return "Open Notes did not confirm the request. It is safe to try again."
	case err != nil:
		return "Open Notes could not take the request. Please tell an admin."
	case !created:
		return "A note has already been requested for that message."
	}
	return "A note has been requested."
}

func identity(i *discordgo.Interaction) opennotes.Identity {
	const moderates = discordgo.PermissionManageMessages | discordgo.PermissionModerateMembers
	admin := i.Member.Permissions&(discordgo.PermissionAdministrator|discordgo.PermissionManageServer) != 0
	return opennotes.Identity{
		Platform:  opennotes.PlatformDiscord,
		Scope:     opennotes.PlatformCommunityID(i.GuildID),
		UserID:    i.Member.User.ID,
		Username:  i.Member.User.Username,
		Admin:     admin,
		Moderator: admin || i.Member.Permissions&moderates != 0,
	}
}
