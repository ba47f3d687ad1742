package discord

import (
	"cmp"
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/bwmarrin/discordgo"
)

// Message stands in for discordgo's. That lacks forwarded messages, and one component of
// an unknown type loses the whole event or list that holds it.
type Message struct {
	ID         string                `json:"id"`
	ChannelID  string                `json:"channel_id"`
	Type       discordgo.MessageType `json:"type"`
	Author     User                  `json:"author"`
	Content    string                `json:"content"`
	PostedAt   time.Time             `json:"timestamp"`
	EditedAt   time.Time             `json:"edited_timestamp"`
	Reference  Reference             `json:"message_reference"` // what it replies to
	Components components            `json:"components"`
	Embeds     []embed               `json:"embeds"`
	Snapshots  []struct {
		Message Message `json:"message"`
	} `json:"message_snapshots"` // what it forwards
}

// User is a person or a bot.
type User struct {
	ID       string `json:"id"`
	Username string `json:"username"`
}

// Reference names a message.
type Reference struct {
	ChannelID string `json:"channel_id"`
	MessageID string `json:"message_id"`
}

// Text is what a reader sees of the message, or "" if it has no words.
//
// Embeds count only where there are no other words. Under a text they are mostly previews
// of its links, which come and go without an edit.
func (m Message) Text() string {
	var displays, embeds []string
	for _, display := range m.Components.ofType(textDisplayComponent) {
		displays = append(displays, display.Content)
	}
	for _, e := range m.Embeds {
		embeds = append(embeds, e.lines()...)
	}
	parts := []string{cmp.Or(strings.TrimSpace(m.Content), join(displays), join(embeds))}
	for _, forwarded := range m.Snapshots {
		parts = append(parts, forwarded.Message.Text())
	}
	return join(parts)
}

func join(lines []string) string { return strings.TrimSpace(strings.Join(lines, "\n")) }

// IsSystem reports whether Discord wrote the message. Nobody can reply to such a one.
func (m Message) IsSystem() bool {
	return !slices.Contains([]discordgo.MessageType{
		discordgo.MessageTypeDefault,
		discordgo.MessageTypeReply,
		discordgo.MessageTypeChatInputCommand,
		discordgo.MessageTypeContextMenuCommand,
	}, m.Type)
}

// HasButton reports whether the message has a button with this custom id.
func (m Message) HasButton(customID string) bool {
	return slices.ContainsFunc(m.Components.ofType(discordgo.ButtonComponent), func(c component) bool {
		return c.CustomID == customID
	})
}

type embed struct {
	Author      discordgo.MessageEmbedAuthor  `json:"author"`
	Title       string                        `json:"title"`
	Description string                        `json:"description"`
	Fields      []discordgo.MessageEmbedField `json:"fields"`
	Footer      discordgo.MessageEmbedFooter  `json:"footer"`
}

// lines returns the embed's words, in reading order.
func (e embed) lines() []string {
	lines := []string{e.Author.Name, e.Title, e.Description}
	for _, field := range e.Fields {
		lines = append(lines, field.Name, field.Value)
	}
	lines = append(lines, e.Footer.Text)
	return slices.DeleteFunc(lines, func(line string) bool { return line == "" })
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
