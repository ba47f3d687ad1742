package main

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/bwmarrin/discordgo"

	"github.com/opennotes-ai/opennotes-go"
)

var errNotHere = errors.New("the custom_id names nothing in this guild")

// request submits the message as it now reads, and offers to write its note.
func (b *bot) request(ctx context.Context, i *interaction) (outgoing, error) {
	m := i.target()
	if m.text() == "" {
		return say("That message has no text to write a note about."), nil
	}
	req, created, err := b.notes.Requests.Ensure(ctx, i.identity(), opennotes.CreateRequestParams{
		ExternalID: m.revision().externalID(), Content: m.text(),
		PlatformMessageID: m.ID, PlatformChannelID: m.ChannelID, PlatformAuthorID: m.Author.ID, PlatformTimestamp: m.PostedAt,
	})
	switch {
	case err != nil:
		return outgoing{}, err
	case !created:
		return say("A note has already been requested for that message.", writingButtons(req.ID)), nil
	}
	return say("A note has been requested.", writingButtons(req.ID)), nil
}

// write stores what the member typed into the modal.
func (b *bot) write(ctx context.Context, i *interaction) (outgoing, error) {
	who, id := i.identity(), parseCustomID(i.Data.CustomID)
	inputs := i.Data.Components.ofType(discordgo.TextInputComponent)
	if len(inputs) == 0 || strings.TrimSpace(inputs[0].Value) == "" {
		return say("A note needs some text."), nil
	}
	req, err := b.ownRequest(ctx, who, opennotes.RequestID(id.subject))
	if err != nil {
		return outgoing{}, err
	}
	_, err = b.notes.Notes.Create(ctx, who, opennotes.CreateNoteParams{
		RequestID: req.ID, Summary: inputs[0].Value, Classification: opennotes.Classification(id.choice),
	})
	switch {
	case errors.Is(err, opennotes.ErrConflict):
		return say("You have already written a note on that message."), nil
	case err != nil:
		return outgoing{}, err
	}
	return say(fmt.Sprintf("Your note is saved. Members can rate it under %q.", commandView)), nil
}

func (b *bot) rate(ctx context.Context, i *interaction) (outgoing, error) {
	who, id := i.identity(), parseCustomID(i.Data.CustomID)
	note, err := b.ownNote(ctx, who, opennotes.NoteID(id.subject))
	if err != nil {
		return outgoing{}, err
	}
	_, err = b.notes.Ratings.Rate(ctx, who, note.ID, opennotes.Helpfulness(id.choice))
	b.publisher.WakeFor(who) // after an error too, since the rating may have arrived
	if err != nil {
		return outgoing{}, err
	}
	progress, err := b.progress(ctx, who, note.ID)
	if err != nil {
		i.report(err)
		return say("Your rating is saved."), nil
	}
	return say("Your rating is saved. The note has " + progress + "."), nil
}

// progress says how near a note is to a verdict, as in "3 of 5 ratings".
func (b *bot) progress(ctx context.Context, who opennotes.Identity, id opennotes.NoteID) (string, error) {
	stats, err := b.notes.Ratings.Stats(ctx, who, id)
	if err != nil {
		return "", err
	}
	needs, err := b.notes.Ratings.Thresholds(ctx, who)
	switch {
	case err != nil:
		return "", err
	case stats.Total > needs.MinRatings:
		return fmt.Sprintf("%d ratings", stats.Total), nil
	}
	return fmt.Sprintf("%d of %d ratings", stats.Total, needs.MinRatings), nil
}

func (b *bot) rule(ctx context.Context, i *interaction) (outgoing, error) {
	who, id := i.identity(), parseCustomID(i.Data.CustomID)
	if !who.Moderator { // the only check: neither the server nor the publisher makes one
		return say("Only a moderator can publish or dismiss a note."), nil
	}
	note, err := b.ownNote(ctx, who, opennotes.NoteID(id.subject))
	if err != nil {
		return outgoing{}, err
	}
	switch id.choice {
	case choicePublish:
		_, err = b.publisher.ForcePublish(ctx, who, note.ID)
		return say("The note is published, whatever its ratings."), err
	case choiceDismiss:
		_, err = b.publisher.Dismiss(ctx, who, note.ID)
		return say("The note is dismissed, whatever its ratings."), err
	}
	return outgoing{}, fmt.Errorf("unknown ruling %q", id.choice)
}

// ownNote returns a note of who's guild. The server would hand over any guild's.
func (b *bot) ownNote(ctx context.Context, who opennotes.Identity, id opennotes.NoteID) (*opennotes.Note, error) {
	note, err := b.notes.Notes.Get(ctx, who, id)
	if err != nil {
		return nil, notHereIfMissing(err)
	}
	return note, b.checkGuild(ctx, who, note.CommunityID)
}

// ownRequest does the same for a request.
func (b *bot) ownRequest(ctx context.Context, who opennotes.Identity, id opennotes.RequestID) (*opennotes.Request, error) {
	req, err := b.notes.Requests.Get(ctx, who, id)
	if err != nil {
		return nil, notHereIfMissing(err)
	}
	return req, b.checkGuild(ctx, who, req.CommunityID)
}

func (b *bot) checkGuild(ctx context.Context, who opennotes.Identity, owner opennotes.CommunityID) error {
	guild, err := b.notes.Communities.Lookup(ctx, who, opennotes.LookupCommunityParams{})
	if err == nil && guild.ID != owner {
		return errNotHere
	}
	return err
}

func notHereIfMissing(err error) error {
	if errors.Is(err, opennotes.ErrNotFound) {
		return fmt.Errorf("%w: %w", errNotHere, err)
	}
	return err
}
