package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"net/http"
	"runtime/debug"
	"strings"
	"time"

	"github.com/bwmarrin/discordgo"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/adapter"
	"github.com/opennotes-ai/opennotes-go/examples/discordbot/internal/markdown"
)

const (
	taskTimeout   = time.Minute
	answerTimeout = time.Minute
)

// task does what a member asked for, and returns what to tell them.
type task func(context.Context, *interaction) (outgoing, error)

// handle answers one interaction.
func (b *bot) handle(ctx context.Context, i *interaction) {
	defer func() { // a fault in one command must not stop the whole bot
		if cause := recover(); cause != nil {
			i.report(fmt.Errorf("panic: %v\n%s", cause, debug.Stack()))
		}
	}()
	if err := b.dispatch(ctx, i); err != nil {
		i.report(err)
	}
}

func (b *bot) dispatch(ctx context.Context, i *interaction) error {
	// A modal can only be the first answer, so there is no time to ask the server. The
	// text to edit comes from the message that the button is on.
	if i.Type == discordgo.InteractionMessageComponent {
		switch id := i.customID(); id.action {
		case actionWrite:
			return b.respond(ctx, i, noteModal(id, "Write a note", ""))
		case actionEdit:
			return b.respond(ctx, i, noteModal(id, "Edit your note", markdown.Unquote(i.Message.Content)))
		}
	}
	do := b.taskFor(i)
	if do == nil {
		return nil // it is for another program that shares the app
	}
	return b.answer(ctx, i, do)
}

func (b *bot) taskFor(i *interaction) task {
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

// answer acknowledges first: Discord waits three seconds, and a call with retries can take
// longer. The answer, which only the member sees, may then be edited for fifteen minutes.
//
// Discord takes one acknowledgement. So of two processes that both get an interaction,
// only one does its task.
func (b *bot) answer(ctx context.Context, i *interaction, do task) error {
	err := b.respond(ctx, i, discordgo.InteractionResponse{
		Type: discordgo.InteractionResponseDeferredChannelMessageWithSource,
		Data: &discordgo.InteractionResponseData{Flags: discordgo.MessageFlagsEphemeral},
	})
	if err != nil {
		return err
	}
	body := b.outcome(ctx, i, do)

	// A task that a stop has cut short still gets its answer.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), answerTimeout)
	defer cancel()
	return b.discord.do(ctx, call{
		method: http.MethodPatch,
		path:   "webhooks/" + i.AppID + "/" + i.Token + "/messages/@original",
		name:   "the answer",
		body:   body,
	}, nil)
}

// respond gives an interaction its first answer.
func (b *bot) respond(ctx context.Context, i *interaction, response discordgo.InteractionResponse) error {
	return b.discord.do(ctx, call{
		method: http.MethodPost,
		path:   "interactions/" + i.ID + "/" + i.Token + "/callback",
		name:   "the first answer",
		body:   response,
	}, nil)
}

// outcome runs a task, and puts a failure into words for the member.
func (b *bot) outcome(ctx context.Context, i *interaction, do task) outgoing {
	// The commands are for guilds alone, but Discord may still offer an older version of
	// one to a user who installed the app for themselves.
	if !b.guilds.has(i.GuildID) {
		return say("Notes work only in a server that has added the bot.")
	}
	ctx = context.WithValue(ctx, interactionKey{}, i)
	ctx, cancel := context.WithTimeout(opennotes.ContextWithCallID(ctx, i.ID), taskTimeout)
	defer cancel()
	answer, err := do(ctx, i)
	if err == nil {
		return answer
	}

	if !errors.Is(err, adapter.ErrNotAllowed) {
		i.report(err)
	}
	text := adapter.Explain(err)
	if markdown.Tidy(i.typed()) != "" { // the modal has closed, and this is the only copy
		quoted, _ := markdown.Quote(i.typed(), maxQuote)
		text += " You wrote:\n" + quoted
	}
	return say(text)
}

// report logs a failure. No error of ours holds the interaction's token, but a panic may.
func (i *interaction) report(err error) {
	text := err.Error()
	if i.Token != "" {
		text = strings.ReplaceAll(text, i.Token, "[token]")
	}
	log.Printf("interaction %s: %s", i.ID, text)
}
