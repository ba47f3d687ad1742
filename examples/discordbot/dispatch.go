package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"runtime/debug"
	"strings"
	"time"

	"github.com/bwmarrin/discordgo"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/adapter"
	"github.com/opennotes-ai/opennotes-go/examples/discordbot/internal/discord"
	"github.com/opennotes-ai/opennotes-go/examples/discordbot/internal/markdown"
)

const (
	taskTimeout   = time.Minute
	answerTimeout = time.Minute
)

// interaction is Discord's, with what the bot reads into it.
type interaction struct{ *discord.Interaction }

// interactionKey holds the interaction in the context of each call that a member makes.
type interactionKey struct{}

func interactionFrom(ctx context.Context) (interaction, bool) {
	i, ok := ctx.Value(interactionKey{}).(interaction)
	return i, ok
}

// handle answers one interaction.
func (b *bot) handle(ctx context.Context, i interaction) {
	defer func() { // a fault in one command must not stop the whole bot
		if cause := recover(); cause != nil {
			i.report(fmt.Errorf("panic: %v\n%s", cause, debug.Stack()))
		}
	}()
	if err := b.dispatch(ctx, i); err != nil {
		i.report(err)
	}
}

func (b *bot) dispatch(ctx context.Context, i interaction) error {
	// A modal can only be the first answer, so there is no time to ask the server. The
	// text to edit comes from the message that the button is on.
	if i.Type == discordgo.InteractionMessageComponent {
		switch i.customID().action {
		case actionWrite:
			return b.discord.OpenModal(ctx, i.Interaction, "Write a note", noteInput(""))
		case actionEdit:
			draft := markdown.Unquote(i.Message.Content)
			return b.discord.OpenModal(ctx, i.Interaction, "Edit your note", noteInput(draft))
		}
	}
	do := b.taskFor(i)
	if do == nil {
		return nil // it is for another program that shares the app
	}
	return b.answer(ctx, i, do)
}

// answer acknowledges first: Discord waits three seconds, and a call with retries can take
// longer. The answer, which only the member sees, may then be edited for fifteen minutes.
//
// Discord takes one acknowledgement. So of two processes that both get an interaction,
// only one does its task.
func (b *bot) answer(ctx context.Context, i interaction, do task) error {
	if err := b.discord.Acknowledge(ctx, i.Interaction); err != nil {
		return err
	}
	body := b.outcome(ctx, i, do)

	// A task that a stop has cut short still gets its answer.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), answerTimeout)
	defer cancel()
	return b.discord.Answer(ctx, i.Interaction, body)
}

// outcome runs a task, and puts a failure into words for the member.
func (b *bot) outcome(ctx context.Context, i interaction, do task) discord.Body {
	// The commands are for guilds alone, but Discord may still offer an older version of
	// one to a user who installed the app for themselves.
	if !b.gateway.InGuild(i.GuildID) {
		return discord.Say("Notes work only in a server that has added the bot.")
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
	if markdown.Tidy(i.Typed()) != "" { // the modal has closed, and this is the only copy
		text = withQuote(text+" You wrote:\n", i.Typed())
	}
	return discord.Say(text)
}

// report logs a failure. No error of ours holds the interaction's token, but a panic may.
func (i interaction) report(err error) {
	text := err.Error()
	if i.Token != "" {
		text = strings.ReplaceAll(text, i.Token, "[token]")
	}
	log.Printf("interaction %s: %s", i.ID, text)
}
