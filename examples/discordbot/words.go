package main

import (
	"github.com/bwmarrin/discordgo"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/adapter"
	"github.com/opennotes-ai/opennotes-go/examples/discordbot/internal/discord"
	"github.com/opennotes-ai/opennotes-go/examples/discordbot/internal/markdown"
)

// These leave room in a message for the lines above a note.
const (
	maxNote  = 1800
	maxQuote = len("> ") + maxNote
)

const messageEdited = "The message has been edited since the note was requested."

// An announcement tells a channel that there is a note to rate. It leaves out the note's
// text, which would otherwise stand under the message before anyone had found it helpful.
const announcement = "A member has written a note on this message. It will be shown if members find it helpful."

// publicMessage is what stands under a message, for all to see. Find knows it by its buttons.
func publicMessage(m adapter.Message) discord.Body {
	id := m.Note.ID
	if m.Announcement {
		return discord.Say(announcement, row(button("Read and rate", readID(id))))
	}
	return discord.Say(noteText("", m.Note, m.PostEdited), ratingButtons(id), rulingButtons(id))
}

// noteText is a note as raters and readers see it, below any lines in above.
func noteText(above string, note *opennotes.Note, edited bool) string {
	heading := "**Community note: may be misleading**\n"
	if note.Classification == opennotes.ClassificationNotMisleading {
		heading = "**Community note: not misleading**\n"
	}
	if edited {
		heading += "*" + messageEdited + "*\n"
	}
	return withQuote(above+heading, note.Summary)
}

// withQuote puts a member's text below the bot's own lines, and cuts it short to fit a message.
func withQuote(lines, text string) string {
	quoted, _ := markdown.Quote(text, discord.MaxLength-markdown.Length(lines))
	return lines + quoted
}

// noteInput asks for a note's text, and starts it off with draft.
func noteInput(draft string) discordgo.TextInput {
	return discordgo.TextInput{
		CustomID:  "summary",
		Label:     "What should readers know?",
		Style:     discordgo.TextInputParagraph,
		Value:     draft,
		Required:  true,
		MaxLength: maxNote,
	}
}
