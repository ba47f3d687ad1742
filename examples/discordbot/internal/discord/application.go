package discord

import (
	"context"
	"fmt"
	"net/http"

	"github.com/bwmarrin/discordgo"
)

// Self returns the bot's own user.
func (d *Client) Self(ctx context.Context) (User, error) {
	var self User
	err := d.do(ctx, call{method: http.MethodGet, path: "users/@me"}, &self)
	return self, err
}

// Command is a slash command, or an entry in a message's menu.
type Command struct {
	Type        discordgo.ApplicationCommandType `json:"type"`
	Name        string                           `json:"name"`
	Description string                           `json:"description,omitempty"`
}

// guildCommand stands in for discordgo's command, which cannot be kept to guilds.
type guildCommand struct {
	Command
	IntegrationTypes []int `json:"integration_types"`
	Contexts         []int `json:"contexts"`
}

const (
	installedInGuild = 0 // an integration type; the other is a user's own install
	usedInGuild      = 0 // a context; the others are direct messages
)

// Register offers commands in the guilds that have added the bot. It replaces the commands
// of these names, and leaves the application's others alone.
func (d *Client) Register(ctx context.Context, commands []Command) error {
	var application struct {
		ID string `json:"id"` // need not be its bot's user id
	}
	if err := d.do(ctx, call{method: http.MethodGet, path: "applications/@me"}, &application); err != nil {
		return err
	}
	path := "applications/" + application.ID + "/commands"
	for _, c := range commands {
		body := guildCommand{Command: c, IntegrationTypes: []int{installedInGuild}, Contexts: []int{usedInGuild}}
		err := d.do(ctx, call{method: http.MethodPost, path: path, body: body, bucket: bucket(path)}, nil)
		if err != nil {
			return fmt.Errorf("registering the command %q: %w", c.Name, err)
		}
	}
	return nil
}
