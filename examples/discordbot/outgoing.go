package main

import (
	"github.com/bwmarrin/discordgo"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/examples/discordbot/internal/markdown"
)

// Discord takes 2,000 characters in a message. These leave room for the lines above a note.
const (
	maxNote  = 1800
	maxQuote = len("> ") + maxNote
)

const messageEdited = "The message has been edited since the note was requested."

// outgoing is the body of a message or an edit. discordgo's has no nonce. Make one with say.
type outgoing struct {
	Content         string                           `json:"content"`
	Components      []discordgo.ActionsRow           `json:"components,omitempty"`
	AllowedMentions discordgo.MessageAllowedMentions `json:"allowed_mentions"`
	Flags           discordgo.MessageFlags           `json:"flags"`

	// Only a new message has these.
	Reference    *reference `json:"message_reference,omitempty"`
	Nonce        string     `json:"nonce,omitempty"`
	EnforceNonce bool       `json:"enforce_nonce,omitempty"`
}

// say makes a message that pings nobody and previews no link. Whatever a member wrote
// must have gone through markdown.Quote, and must come last.
func say(text string, rows ...discordgo.ActionsRow) outgoing {
	// A nil Parse would be sent as null, not as the empty list that forbids every ping.
	nobody := discordgo.MessageAllowedMentions{Parse: []discordgo.AllowedMentionType{}, RepliedUser: false}
	return outgoing{
		Content:         text,
		Components:      rows,
		AllowedMentions: nobody,
		Flags:           discordgo.MessageFlagsSuppressEmbeds,
	}
}

// with adds a row of buttons.
func (o outgoing) with(buttons discordgo.ActionsRow) outgoing {
	o.Components = append(o.Components, buttons)
	return o
}

// noteText is a note as raters and readers see it.
func noteText(note *opennotes.Note, edited bool) string {
	text := "**Community note: may be misleading**\n"
	if note.Classification == opennotes.ClassificationNotMisleading {
		text = "**Community note: not misleading**\n"
	}
	if edited {
		text += "*" + messageEdited + "*\n"
	}
	quoted, _ := markdown.Quote(note.Summary, maxQuote)
	return text + quoted
}

// noteModal asks for a note's text, and starts it off with draft.
func noteModal(id customID, title, draft string) discordgo.InteractionResponse {
	input := discordgo.TextInput{
		CustomID:  "summary",
		Label:     "What should readers know?",
		Style:     discordgo.TextInputParagraph,
		Value:     draft,
		Required:  true,
		MaxLength: maxNote,
	}
	return discordgo.InteractionResponse{
		Type: discordgo.InteractionResponseModal,
		Data: &discordgo.InteractionResponseData{
			CustomID:   id.String(),
			Title:      title,
			Components: []discordgo.MessageComponent{row(input)},
		},
	}
}
