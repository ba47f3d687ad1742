package main

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/bwmarrin/discordgo"

	"github.com/opennotes-ai/opennotes-go"
)

// These types stand in for discordgo's. Those lack forwarded messages, and one
// component of an unknown type loses the whole event or list that holds it.

type interaction struct {
	ID      string                    `json:"id"`
	AppID   string                    `json:"application_id"`
	Token   string                    `json:"token"`
	Type    discordgo.InteractionType `json:"type"`
	GuildID string                    `json:"guild_id"`
	Member  struct {
		User        user  `json:"user"`
		Permissions int64 `json:"permissions,string"` // at the time of the click
	} `json:"member"`
	Data struct {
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
	ID         string     `json:"id"`
	ChannelID  string     `json:"channel_id"`
	Author     user       `json:"author"`
	Content    string     `json:"content"`
	PostedAt   time.Time  `json:"timestamp"`
	EditedAt   time.Time  `json:"edited_timestamp"`
	Components components `json:"components"`
	Snapshots  []struct {
		Message message `json:"message"`
	} `json:"message_snapshots"` // what it forwards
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

// decode passes over a field of an unexpected type, since a new kind of component may
// give an old name another meaning.
func decode(data []byte, v any) error {
	var mismatch *json.UnmarshalTypeError
	if err := json.Unmarshal(data, v); err != nil && (!errors.As(err, &mismatch) || mismatch.Field == "") {
		return err
	}
	return nil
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

// revision names a version of a message: by its id until it is edited, and then by
// "id:digest". A request's text never changes, so each version needs its own.
type revision string

func (m message) revision() revision {
	if m.EditedAt.IsZero() {
		return revision(m.ID)
	}
	return revision(fmt.Sprintf("%s:%.8x", m.ID, sha256.Sum256([]byte(m.text()))))
}

func (r revision) externalID() string { return "discord:" + string(r) }

func (r revision) messageID() string {
	id, _, _ := strings.Cut(string(r), ":")
	return id
}

// target is the message that a command was used on.
func (i *interaction) target() message { return i.Data.Resolved.Messages[i.Data.TargetID] }

func (i *interaction) identity() opennotes.Identity {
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
