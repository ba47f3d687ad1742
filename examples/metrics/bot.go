package main

// This file stands in for your bot: two forums, of which one refuses every reply.

import (
	"context"
	"errors"
	"log"
	"path/filepath"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/moderation"
	"github.com/opennotes-ai/opennotes-go/publish"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

func member(forum opennotes.PlatformCommunityID, userID string) opennotes.Identity {
	return opennotes.Identity{Platform: opennotes.PlatformDiscourse, Scope: forum, UserID: userID}
}

func botInEachForum() []opennotes.Identity {
	return []opennotes.Identity{member(serverstub.Forum, "bot"), member(serverstub.OtherForum, "bot")}
}

func newPublisher(client *opennotes.Client, dir string) (*publish.Publisher, error) {
	store, err := publish.OpenFileStore(filepath.Join(dir, "replies.jsonl"))
	if err != nil {
		return nil, err
	}
	return publish.NewPublisher(publish.Config{
		Client:      client,
		Communities: botInEachForum,
		Store:       store,
		Show:        show,
		Retract:     func(context.Context, *publish.Reply) error { return nil },
		OnError:     func(err error) { log.Print(err) },
	})
}

func show(ctx context.Context, _ *publish.Reply) (platformID string, err error) {
	if bot, _ := opennotes.IdentityFromContext(ctx); bot.Scope == serverstub.OtherForum {
		return "", errors.New("the forum is read-only")
	}
	return "reply-1", nil
}

func newWorker(client *opennotes.Client, dir string) (*moderation.Worker, error) {
	store, err := moderation.OpenFileStore(filepath.Join(dir, "actions.jsonl"))
	if err != nil {
		return nil, err
	}
	return moderation.NewWorker(moderation.Config{
		Client:      client,
		Communities: botInEachForum,
		Store:       store,
		Apply:       func(context.Context, *opennotes.Action, *opennotes.Request) (string, error) { return "", nil },
		Undo:        func(context.Context, *opennotes.Action, *opennotes.Request) error { return nil },
	})
}

// addHelpfulNote has one member write a note on a post, and five others rate it helpful.
func addHelpfulNote(ctx context.Context, client *opennotes.Client, forum opennotes.PlatformCommunityID) error {
	author := member(forum, "author")
	req, err := client.Requests.Create(ctx, author, opennotes.CreateRequestParams{
		ExternalID:        string(forum) + ":456",
		PlatformMessageID: "456",
		Content:           "A claim.",
	})
	if err != nil {
		return err
	}
	note, err := client.Notes.Create(ctx, author, opennotes.CreateNoteParams{
		RequestID:      req.ID,
		Summary:        "A source says otherwise.",
		Classification: opennotes.ClassificationMisleading,
	})
	if err != nil {
		return err
	}
	for _, rater := range []string{"1", "2", "3", "4", "5"} {
		if _, err := client.Ratings.Rate(ctx, member(forum, rater), note.ID, opennotes.Helpful); err != nil {
			return err
		}
	}
	return nil
}
