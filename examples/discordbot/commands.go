package main

import (
	"context"
	"fmt"
	"net/http"

	"github.com/bwmarrin/discordgo"
)

const (
	commandRequest     = "Request a note"
	commandView        = "View notes"
	commandNeedsNote   = "needs-note"
	commandNeedsRating = "needs-rating"
)

// command stands in for discordgo's, which cannot keep a command to guilds.
type command struct {
	Type             discordgo.ApplicationCommandType `json:"type"`
	Name             string                           `json:"name"`
	Description      string                           `json:"description,omitempty"`
	IntegrationTypes []int                            `json:"integration_types"`
	Contexts         []int                            `json:"contexts"`
}

const (
	installedInGuild = 0 // an integration type; the other is a user's own install
	usedInGuild      = 0 // a context; the others are direct messages
)

var commands = []command{
	{Type: discordgo.MessageApplicationCommand, Name: commandRequest},
	{Type: discordgo.MessageApplicationCommand, Name: commandView},
	{Type: discordgo.ChatApplicationCommand, Name: commandNeedsNote, Description: "Messages here that await a note"},
	{Type: discordgo.ChatApplicationCommand, Name: commandNeedsRating, Description: "Notes here that await your rating"},
}

// registerCommands replaces the commands of these names, and leaves the app's others alone.
func (b *bot) registerCommands(ctx context.Context) error {
	path := "applications/" + b.userID + "/commands"
	for _, c := range commands {
		c.IntegrationTypes = []int{installedInGuild}
		c.Contexts = []int{usedInGuild}
		err := b.discord.do(ctx, call{method: http.MethodPost, path: path, body: c, bucket: bucket(path)}, nil)
		if err != nil {
			return fmt.Errorf("registering the command %q: %w", c.Name, err)
		}
	}
	return nil
}
