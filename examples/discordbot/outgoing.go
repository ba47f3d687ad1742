package main

import (
	"strings"
	"unicode/utf16"

	"github.com/bwmarrin/discordgo"

	"github.com/opennotes-ai/opennotes-go"
)

const (
	maxContent = 2000 // Discord's limit on a message
	maxNote    = 1800 // leaves room for the lines above a note
)

// outgoing is the body of a message or an edit. discordgo's has no nonce. Make one
// with say.
type outgoing struct {
	Content         string                           `json:"content"`
	Components      []discordgo.ActionsRow           `json:"components,omitempty"`
	AllowedMentions discordgo.MessageAllowedMentions `json:"allowed_mentions"`

	Reference    *discordgo.MessageReference `json:"message_reference,omitempty"`
	Nonce        string                      `json:"nonce,omitempty"`
	EnforceNonce bool                        `json:"enforce_nonce,omitempty"`
}

// say makes a message that fits Discord's limit and pings nobody.
func say(text string, rows ...discordgo.ActionsRow) outgoing {
	// A nil Parse would be sent as null, not as the empty list that forbids every ping.
	nobody := discordgo.MessageAllowedMentions{Parse: []discordgo.AllowedMentionType{}, RepliedUser: false}
	return outgoing{Content: cut(text, maxContent), Components: rows, AllowedMentions: nobody}
}

// cut shortens text to limit UTF-16 units, which are never fewer than its characters.
func cut(text string, limit int) string {
	units, end := 0, 0
	for i, r := range text {
		if units < limit {
			end = i // the ellipsis still fits here
		}
		if units += utf16.RuneLen(r); units > limit {
			return text[:end] + "…"
		}
	}
	return text
}

// noteText puts the note's own words last, where a cut can lose nothing else.
func noteText(note *opennotes.Note) string {
	if note.Classification == opennotes.ClassificationNotMisleading {
		return "**Community note: not misleading**\n" + note.Summary
	}
	return "**Community note: may be misleading**\n" + note.Summary
}

// customID is what a button or a modal hands back, so that the bot need remember
// nothing between clicks. It comes by way of the member's client, and proves nothing.
type customID struct{ action, choice, subject string }

const (
	actionWrite = "write" // a classification, and a request
	actionRate  = "rate"  // a helpfulness, and a note
	actionRule  = "rule"  // choicePublish or choiceDismiss, and a note
	actionView  = "view"  // a position among the notes, and a revision

	choicePublish = "publish"
	choiceDismiss = "dismiss"
)

func (c customID) String() string { return c.action + ":" + c.choice + ":" + c.subject }

func parseCustomID(s string) (c customID) {
	c.action, s, _ = strings.Cut(s, ":")
	c.choice, c.subject, _ = strings.Cut(s, ":")
	return c
}

func row(components ...discordgo.MessageComponent) discordgo.ActionsRow {
	return discordgo.ActionsRow{Components: components}
}

func button(label string, id customID) discordgo.Button {
	return discordgo.Button{Label: label, Style: discordgo.SecondaryButton, CustomID: id.String()}
}

func writingButtons(id opennotes.RequestID) discordgo.ActionsRow {
	return row(
		button("Write a note: misleading", customID{actionWrite, string(opennotes.ClassificationMisleading), string(id)}),
		button("Write a note: not misleading", customID{actionWrite, string(opennotes.ClassificationNotMisleading), string(id)}),
	)
}

func ratingButtons(id opennotes.NoteID) discordgo.ActionsRow {
	return row(
		button("Helpful", customID{actionRate, string(opennotes.Helpful), string(id)}),
		button("Somewhat helpful", customID{actionRate, string(opennotes.SomewhatHelpful), string(id)}),
		button("Not helpful", customID{actionRate, string(opennotes.NotHelpful), string(id)}),
	)
}

func rulingButtons(id opennotes.NoteID) discordgo.ActionsRow {
	return row(
		button("Publish (moderators)", customID{actionRule, choicePublish, string(id)}),
		button("Dismiss (moderators)", customID{actionRule, choiceDismiss, string(id)}),
	)
}

func noteModal(id customID) *discordgo.InteractionResponse {
	input := discordgo.TextInput{CustomID: "summary", Label: "What should readers know?", Style: discordgo.TextInputParagraph, Required: true, MaxLength: maxNote}
	return &discordgo.InteractionResponse{
		Type: discordgo.InteractionResponseModal,
		Data: &discordgo.InteractionResponseData{CustomID: id.String(), Title: "Write a note", Components: []discordgo.MessageComponent{row(input)}},
	}
}
