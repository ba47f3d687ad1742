package adapter

import (
	"context"

	"github.com/opennotes-ai/opennotes-go"
)

// Refresh says that something on the platform was edited, deleted or restored. Pass it the
// id of any post or message, the bot's own included, and any identity of its community. Run
// then marks, removes or posts again the messages concerned. For an id that concerns no
// note, Refresh only looks into the store.
//
// It is the bot's own call and not a member's, so Allow is not asked. With [New], it has the
// publisher call Show again; use [Edited] there.
func (a *Adapter) Refresh(ctx context.Context, who opennotes.Identity, postID string) error {
	if err := who.Validate(); err != nil {
		return err
	}
	post := Post{ID: postID}.trimmed()
	if err := post.checkIDs(); err != nil {
		return err
	}
	who = normalized(who)
	a.forgetGone(who, post.ID)
	err := a.config.Publisher.Refresh(ctx, who, shorten(post.ID))
	if err != nil || shorten(post.ID) == post.ID {
		return err
	}
	return a.config.Publisher.Refresh(ctx, who, post.ID) // a message's id is stored in full
}
