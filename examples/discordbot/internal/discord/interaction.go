package discord

import (
	"context"
	"net/http"

	"github.com/bwmarrin/discordgo"
)

// Interaction is a member's command, click or submitted modal.
type Interaction struct {
	ID        string                    `json:"id"`
	AppID     string                    `json:"application_id"`
	Token     string                    `json:"token"`
	Type      discordgo.InteractionType `json:"type"`
	GuildID   string                    `json:"guild_id"`
	ChannelID string                    `json:"channel_id"`
	Channel   struct {
		Type   discordgo.ChannelType `json:"type"`
		Thread *struct {
			Locked bool `json:"locked"`
		} `json:"thread_metadata"` // nil outside a thread
	} `json:"channel"`

	// Both sets of permissions hold for this channel, at the time of the click.
	AppPermissions Permissions `json:"app_permissions"`
	Member         struct {
		User        User        `json:"user"`
		Permissions Permissions `json:"permissions"`
	} `json:"member"`

	Message Message `json:"message"` // that a button is on
	Data    struct {
		Name     string `json:"name"` // of a command
		TargetID string `json:"target_id"`
		Resolved struct {
			Messages map[string]Message `json:"messages"`
		} `json:"resolved"`
		CustomID   string     `json:"custom_id"`  // of a button or a modal
		Components components `json:"components"` // of a modal
	} `json:"data"`
}

// Target is the message that a command was used on. It has its text, whatever the intents.
func (i *Interaction) Target() Message { return i.Data.Resolved.Messages[i.Data.TargetID] }

// Typed is what the member typed into a modal.
func (i *Interaction) Typed() string {
	inputs := i.Data.Components.ofType(discordgo.TextInputComponent)
	if len(inputs) == 0 {
		return ""
	}
	return inputs[0].Value
}

// Acknowledge promises an answer that only the member sees. Discord waits three seconds
// for this, and then fifteen minutes for the Answer. It takes one acknowledgement.
func (d *Client) Acknowledge(ctx context.Context, i *Interaction) error {
	return d.respond(ctx, i, discordgo.InteractionResponse{
		Type: discordgo.InteractionResponseDeferredChannelMessageWithSource,
		Data: &discordgo.InteractionResponseData{Flags: discordgo.MessageFlagsEphemeral},
	})
}

// Answer gives the answer that Acknowledge promised.
func (d *Client) Answer(ctx context.Context, i *Interaction, body Body) error {
	return d.do(ctx, call{
		method: http.MethodPatch,
		path:   "webhooks/" + i.AppID + "/" + i.Token + "/messages/@original",
		name:   "the answer",
		body:   body,
	}, nil)
}

// OpenModal asks for a text, in place of an acknowledgement. The text comes in a new
// interaction, with the clicked button's custom id.
func (d *Client) OpenModal(ctx context.Context, i *Interaction, title string, input discordgo.TextInput) error {
	row := discordgo.ActionsRow{Components: []discordgo.MessageComponent{input}}
	return d.respond(ctx, i, discordgo.InteractionResponse{
		Type: discordgo.InteractionResponseModal,
		Data: &discordgo.InteractionResponseData{
			CustomID:   i.Data.CustomID,
			Title:      title,
			Components: []discordgo.MessageComponent{row},
		},
	})
}

// respond gives an interaction its first answer.
func (d *Client) respond(ctx context.Context, i *Interaction, response discordgo.InteractionResponse) error {
	return d.do(ctx, call{
		method: http.MethodPost,
		path:   "interactions/" + i.ID + "/" + i.Token + "/callback",
		name:   "the first answer",
		body:   response,
	}, nil)
}
