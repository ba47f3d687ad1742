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
)

const (
	commandRequest = "Request a note"
	commandView    = "View notes"
)

// task does what a member asked for, and returns what to tell them.
type task func(context.Context, *interaction) (outgoing, error)

// handle answers one interaction, given as the gateway sent it.
func (b *bot) handle(ctx context.Context, raw []byte) {
	i := new(interaction)
	defer func() { // discordgo does not recover, so a fault here would stop the whole bot
		if cause := recover(); cause != nil {
			i.report(fmt.Errorf("panic: %v\n%s", cause, debug.Stack()))
		}
	}()
	err := decode(raw, i)
	if err == nil {
		err = b.dispatch(ctx, i)
	}
	if err != nil {
		i.report(err)
	}
}

// dispatch leaves alone what is not this bot's to answer.
func (b *bot) dispatch(ctx context.Context, i *interaction) error {
	switch id := parseCustomID(i.Data.CustomID); {
	case i.Data.Name == commandRequest:
		return b.answer(ctx, i, b.request)
	case i.Data.Name == commandView, id.action == actionView:
		return b.answer(ctx, i, b.view)
	case id.action == actionWrite && i.Type == discordgo.InteractionModalSubmit:
		return b.answer(ctx, i, b.write)
	case id.action == actionWrite:
		return b.respond(ctx, i, noteModal(id)) // a modal can only be the first answer
	case id.action == actionRate:
		return b.answer(ctx, i, b.rate)
	case id.action == actionRule:
		return b.answer(ctx, i, b.rule)
	}
	return nil
}

// answer acknowledges first: Discord waits three seconds, and a call with retries can
// take longer. The answer, which only the member sees, may then be edited for fifteen minutes.
func (b *bot) answer(ctx context.Context, i *interaction, do task) error {
	err := b.respond(ctx, i, &discordgo.InteractionResponse{
		Type: discordgo.InteractionResponseDeferredChannelMessageWithSource,
		Data: &discordgo.InteractionResponseData{Flags: discordgo.MessageFlagsEphemeral},
	})
	if err != nil {
		return err
	}
	_, err = b.discord.Request(http.MethodPatch, discordgo.EndpointInteractionResponseActions(i.AppID, i.Token), outcome(ctx, i, do), discordgo.WithContext(ctx))
	return err
}

func (b *bot) respond(ctx context.Context, i *interaction, response *discordgo.InteractionResponse) error {
	return b.discord.InteractionRespond(&discordgo.Interaction{ID: i.ID, Token: i.Token}, response, discordgo.WithContext(ctx))
}

// outcome runs a task, and puts a failure into words for the member.
func outcome(ctx context.Context, i *interaction, do task) outgoing {
	if i.GuildID == "" || i.Member.User.ID == "" {
		return say("Notes can be requested only in a server.")
	}
	ctx, cancel := context.WithTimeout(opennotes.ContextWithCallID(ctx, i.ID), time.Minute)
	defer cancel()
	answer, err := do(ctx, i)
	if err == nil {
		return answer
	}
	i.report(err)
	switch {
	case errors.Is(err, opennotes.ErrOutcomeUnknown):
		return say("Open Notes did not confirm the request. It is safe to try again.")
	case errors.Is(err, errNotHere):
		return say("That has been deleted, or belongs to another server.")
	}
	return say("Open Notes could not take the request. Please tell an admin.")
}

// report logs a failure without the interaction's token, which is part of Discord's URLs.
func (i *interaction) report(err error) {
	text := err.Error()
	if i.Token != "" {
		text = strings.ReplaceAll(text, i.Token, "[token]")
	}
	log.Printf("interaction %s: %s", i.ID, text)
}
