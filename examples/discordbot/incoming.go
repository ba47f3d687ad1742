package main

import (
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/bwmarrin/discordgo"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/adapter"
)

// These types stand in for discordgo's. Those lack forwarded messages, and one
// component of an unknown type loses the whole event or list that holds it.

type interaction struct {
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
	AppPermissions permissions `json:"app_permissions"`
	Member         struct {
		User        user        `json:"user"`
		Permissions permissions `json:"permissions"`
	} `json:"member"`

	Message message `json:"message"` // that a button is on
	Data    struct {
		Name     string `json:"name"` // of a command
		TargetID string `json:"target_id"`
		Resolved struct {
			Messages map[string]message `json:"messages"`
		} `json:"resolved"`
		CustomID   string     `json:"custom_id"`  // of a button or a modal
		Components components `json:"components"` // of a modal
	} `json:"data"`
}

type user struct {
	ID       string `json:"id"`
	Username string `json:"username"`
}

type message struct {
	ID         string                `json:"id"`
	ChannelID  string                `json:"channel_id"`
	Type       discordgo.MessageType `json:"type"`
	Author     user                  `json:"author"`
	Content    string                `json:"content"`
	PostedAt   time.Time             `json:"timestamp"`
	EditedAt   time.Time             `json:"edited_timestamp"`
	Reference  reference             `json:"message_reference"` // what it replies to
	Components components            `json:"components"`
	Snapshots  []struct {
		Message message `json:"message"`
	} `json:"message_snapshots"` // what it forwards
}

type reference struct {
	ChannelID string `json:"channel_id"`
	MessageID string `json:"message_id"`
}

const textDisplayComponent discordgo.ComponentType = 10

type component struct {
	Type     discordgo.ComponentType `json:"type"`
	CustomID string                  `json:"custom_id"`
	Content  string                  `json:"content"` // of a text display
	Value    string                  `json:"value"`   // of a text input
	Children components              `json:"components"`
}

type components []component

// decode skips a field of an unexpected type, since a new kind of component may give an
// old name another meaning.
func decode(data []byte, v any) error {
	err := json.Unmarshal(data, v)
	var mismatch *json.UnmarshalTypeError
	if errors.As(err, &mismatch) && mismatch.Field != "" {
		return nil
	}
	return err
}

// ofType returns the components of one type, at any depth, in reading order.
func (cs components) ofType(t discordgo.ComponentType) components {
	var found components
	for _, c := range cs {
		if c.Type == t {
			found = append(found, c)
		}
		found = append(found, c.Children.ofType(t)...)
	}
	return found
}

// text is what a reader sees of the message, or "" if it has no words.
func (m message) text() string {
	parts := []string{m.Content}
	if strings.TrimSpace(m.Content) == "" {
		for _, display := range m.Components.ofType(textDisplayComponent) {
			parts = append(parts, display.Content)
		}
	}
	for _, forwarded := range m.Snapshots {
		parts = append(parts, forwarded.Message.text())
	}
	return strings.TrimSpace(strings.Join(parts, "\n"))
}

func (m message) post() adapter.Post {
	return adapter.Post{ID: m.ID, ChannelID: m.ChannelID, AuthorID: m.Author.ID, Text: m.text(), PostedAt: m.PostedAt}
}

// editedSince reports whether the message has been edited since req flagged it. Discord
// mostly withholds a message's text from the bot, which then goes by the time of the edit.
func (m message) editedSince(req *opennotes.Request) bool {
	switch {
	case m.EditedAt.IsZero() || req == nil:
		return false
	case m.text() != "":
		return adapter.Edited(req, m.text())
	}
	return !req.RequestedAt.IsZero() && m.EditedAt.After(req.RequestedAt)
}

// isSystem reports whether Discord wrote the message. Nobody can reply to such a one.
func (m message) isSystem() bool {
	return !slices.Contains([]discordgo.MessageType{
		discordgo.MessageTypeDefault,
		discordgo.MessageTypeReply,
		discordgo.MessageTypeChatInputCommand,
		discordgo.MessageTypeContextMenuCommand,
	}, m.Type)
}

// hasButton tells the bot's messages apart by their buttons, which no note's text can imitate.
func (m message) hasButton(id customID) bool {
	return slices.ContainsFunc(m.Components.ofType(discordgo.ButtonComponent), func(c component) bool {
		return c.CustomID == id.String()
	})
}

// target is the message that a command was used on.
func (i *interaction) target() message { return i.Data.Resolved.Messages[i.Data.TargetID] }

func (i *interaction) customID() customID { return parseCustomID(i.Data.CustomID) }

// typed is what the member typed into a modal.
func (i *interaction) typed() string {
	inputs := i.Data.Components.ofType(discordgo.TextInputComponent)
	if len(inputs) == 0 {
		return ""
	}
	return inputs[0].Value
}
