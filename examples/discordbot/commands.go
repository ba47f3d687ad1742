package main

import (
	"context"

	"github.com/bwmarrin/discordgo"

	"github.com/opennotes-ai/opennotes-go/examples/discordbot/internal/discord"
)

const (
	commandRequest     = "Request a note"
	commandView        = "View notes"
	commandNeedsNote   = "needs-note"
	commandNeedsRating = "needs-rating"
)

var commands = []discord.Command{
	{Type: discordgo.MessageApplicationCommand, Name: commandRequest},
	{Type: discordgo.MessageApplicationCommand, Name: commandView},
	{Type: discordgo.ChatApplicationCommand, Name: commandNeedsNote, Description: "Messages here that await a note"},
	{Type: discordgo.ChatApplicationCommand, Name: commandNeedsRating, Description: "Notes here that await your rating"},
}

// task does what a member asked for, and returns what to tell them.
type task func(context.Context, interaction) (discord.Body, error)

// taskFor returns nil for a command or a button that is not the bot's.
func (b *bot) taskFor(i interaction) task {
	byCommand := map[string]task{
		commandRequest:     b.flag,
		commandView:        b.viewFirst,
		commandNeedsNote:   b.needsNote,
		commandNeedsRating: b.needsRating,
	}
	id := i.customID()
	switch id.action {
	case actionWrite:
		return b.write
	case actionEdit:
		return b.edit
	case actionDelete:
		return b.deleteNote
	case actionRate:
		return b.rate
	case actionRule:
		return b.rule
	case actionHide:
		return b.hide
	case actionRead:
		return b.read
	case actionView:
		return b.viewNext
	case actionQueue:
		return byCommand[id.choice]
	}
	return byCommand[i.Data.Name]
}
