package main

import (
	"strings"

	"github.com/bwmarrin/discordgo"

	"github.com/opennotes-ai/opennotes-go"
)

// customID is what a button or a modal hands back, so that the bot need remember nothing
// between clicks. It comes by way of the member's client, and proves nothing.
//
// Buttons stay in channels for good, so never change what an existing id means.
type customID struct {
	action  action
	choice  string
	subject string
}

type action string

// Each comment gives the action's choice, and then its subject.
const (
	actionWrite  action = "write"  // a classification; a request
	actionEdit   action = "edit"   // none; a note
	actionDelete action = "delete" // choiceConfirm, or none to ask first; a note
	actionRate   action = "rate"   // a helpfulness; a note
	actionRule   action = "rule"   // choicePublish, choiceDismiss or choiceReopen; a note
	actionHide   action = "hide"   // choiceConfirm, or none to ask first; a message, or on older buttons a request
	actionRead   action = "read"   // none; a note
	actionView   action = "view"   // a position among its notes; a message, perhaps with ":" and more
	actionQueue  action = "queue"  // the queue's command; a cursor
)

const (
	choicePublish = "publish"
	choiceDismiss = "dismiss"
	choiceReopen  = "reopen"
	choiceConfirm = "confirm"
)

func (c customID) String() string { return string(c.action) + ":" + c.choice + ":" + c.subject }

func (i interaction) customID() customID {
	name, rest, _ := strings.Cut(i.Data.CustomID, ":")
	choice, subject, _ := strings.Cut(rest, ":")
	return customID{action(name), choice, subject}
}

func rateID(id opennotes.NoteID, helpfulness opennotes.Helpfulness) customID {
	return customID{actionRate, string(helpfulness), string(id)}
}

func readID(id opennotes.NoteID) customID { return customID{actionRead, "", string(id)} }

func row(components ...discordgo.MessageComponent) discordgo.ActionsRow {
	return discordgo.ActionsRow{Components: components}
}

func button(label string, id customID) discordgo.Button {
	return discordgo.Button{Label: label, Style: discordgo.SecondaryButton, CustomID: id.String()}
}

// confirmButton repeats a click that cannot be undone, this time for real.
func confirmButton(label string, id customID) discordgo.ActionsRow {
	id.choice = choiceConfirm
	return row(discordgo.Button{Label: label, Style: discordgo.DangerButton, CustomID: id.String()})
}

func writingButtons(id opennotes.RequestID) discordgo.ActionsRow {
	misleading := customID{actionWrite, string(opennotes.ClassificationMisleading), string(id)}
	notMisleading := customID{actionWrite, string(opennotes.ClassificationNotMisleading), string(id)}
	return row(button("Write a note: misleading", misleading), button("Write a note: not misleading", notMisleading))
}

func ratingButtons(id opennotes.NoteID) discordgo.ActionsRow {
	return row(
		button("Helpful", rateID(id, opennotes.Helpful)),
		button("Somewhat helpful", rateID(id, opennotes.SomewhatHelpful)),
		button("Not helpful", rateID(id, opennotes.NotHelpful)),
	)
}

func authorButtons(id opennotes.NoteID) discordgo.ActionsRow {
	return row(button("Edit", customID{actionEdit, "", string(id)}), deleteButton(id))
}

func deleteButton(id opennotes.NoteID) discordgo.Button {
	return button("Delete the note", customID{actionDelete, "", string(id)})
}

func rulingButtons(id opennotes.NoteID) discordgo.ActionsRow {
	return row(
		button("Publish (moderators)", customID{actionRule, choicePublish, string(id)}),
		button("Dismiss (moderators)", customID{actionRule, choiceDismiss, string(id)}),
	)
}

func reopenButton(id opennotes.NoteID) discordgo.Button {
	return button("Reopen (moderators)", customID{actionRule, choiceReopen, string(id)})
}
