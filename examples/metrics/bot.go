package main

// This file stands in for your bot: two forums, of which one refuses every reply.

import (
	"context"
	"errors"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/adapter"
	"github.com/opennotes-ai/opennotes-go/adapter/adaptertest"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

func member(forum opennotes.PlatformCommunityID, userID string) opennotes.Identity {
	return opennotes.Identity{Platform: opennotes.PlatformDiscourse, Scope: forum, UserID: userID}
}

func botInEachForum() []opennotes.Identity {
	return []opennotes.Identity{member(serverstub.Forum, "bot"), member(serverstub.OtherForum, "bot")}
}

// forums is a platform in memory, whose second forum is read-only.
type forums struct{ *adaptertest.Platform }

func (f forums) Put(ctx context.Context, m adapter.Message) (id string, err error) {
	if bot, _ := opennotes.IdentityFromContext(ctx); bot.Scope == serverstub.OtherForum {
		return "", errors.New("the forum is read-only")
	}
	return f.Platform.Put(ctx, m)
}

var post = adapter.Post{ID: "456", Text: "A claim."}

func openBot(ctx context.Context, client *opennotes.Client, dir string) (*adapter.Adapter, error) {
	return adapter.Open(ctx, adapter.Options{
		Client:      client,
		Platform:    forums{adaptertest.NewPlatform(post)},
		Communities: botInEachForum,
		Dir:         dir,
	})
}

// addHelpfulNote has one member write a note on a post, and five others rate it helpful.
func addHelpfulNote(ctx context.Context, client *opennotes.Client, forum opennotes.PlatformCommunityID) error {
	author := member(forum, "author")
	req, err := client.Requests.Create(ctx, author, opennotes.CreateRequestParams{
		ExternalID:        string(forum) + ":" + post.ID,
		PlatformMessageID: post.ID,
		Content:           post.Text,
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
