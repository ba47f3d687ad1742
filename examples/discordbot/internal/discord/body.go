package discord

import "github.com/bwmarrin/discordgo"

// MaxLength is how many characters Discord takes in a message.
const MaxLength = 2000

// Body is what the bot says in a message or an answer. Make one with Say.
type Body struct {
	Content         string                           `json:"content"`
	Components      []discordgo.ActionsRow           `json:"components,omitempty"`
	AllowedMentions discordgo.MessageAllowedMentions `json:"allowed_mentions"`
	Flags           discordgo.MessageFlags           `json:"flags"`
}

// Say makes a message that pings nobody and previews no link. Whatever a member wrote
// must have gone through markdown.Quote, and must come last.
func Say(text string, rows ...discordgo.ActionsRow) Body {
	// A nil Parse would be sent as null, not as the empty list that forbids every ping.
	nobody := discordgo.MessageAllowedMentions{Parse: []discordgo.AllowedMentionType{}, RepliedUser: false}
	return Body{
		Content:         text,
		Components:      rows,
		AllowedMentions: nobody,
		Flags:           discordgo.MessageFlagsSuppressEmbeds,
	}
}

// With adds a row of buttons.
func (b Body) With(buttons discordgo.ActionsRow) Body {
	b.Components = append(b.Components, buttons)
	return b
}

// Pinging begins the message with a ping of one user.
func (b Body) Pinging(userID string) Body {
	b.Content = "<@" + userID + "> " + b.Content
	b.AllowedMentions.Users = []string{userID}
	return b
}

// Link returns the address of a message.
func Link(guildID, channelID, messageID string) string {
	return "https://discord.com/channels/" + guildID + "/" + channelID + "/" + messageID
}
