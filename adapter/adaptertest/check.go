package adaptertest

import (
	"context"
	"errors"
	"fmt"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/adapter"
)

// Fixture does for [TestPlatform] what an [adapter.Platform] cannot. Its functions should go
// to the chat or the forum itself, and not through the code under test. They are called
// one at a time, and each must return only once its effect can be seen.
type Fixture struct {
	// Identity is the bot's, in the community where the posts are made. Each ctx holds it.
	Identity opennotes.Identity

	// NewPost makes a member's post with this text. It returns the post as the bot would
	// flag it, with its ID, its ChannelID and its AuthorID.
	NewPost func(ctx context.Context, text string) (adapter.Post, error)
	// DeletePost deletes a post, as its author would.
	DeletePost func(ctx context.Context, post adapter.Post) error
	// Messages lists the bot's messages that are really under a post, in any order. It is
	// also asked about deleted and hidden posts, whose messages may have gone with them.
	Messages func(ctx context.Context, post adapter.Post) ([]Posted, error)

	// Hidden reports whether a post is out of members' view. It is needed only for an
	// [adapter.Hider] whose Read still returns a hidden post.
	Hidden func(ctx context.Context, post adapter.Post) (bool, error)
}

// Posted is one of the bot's messages, as members see it.
type Posted struct {
	ID   string
	Text string // after its latest edit, in any markup
}

// TestPlatform checks that platform does what the SDK relies on. It reads posts; posts,
// edits, finds and removes messages; deletes posts; and calls Hide and Unhide if the
// platform has them. It needs no Open Notes server.
//
// It returns nil, or an error with a line for each part of the check that failed. Each line
// says what a method must do. Mend the first line first, since one fault can fail several parts.
//
// It leaves a few posts and messages behind, so give it a channel of its own. It does
// not restart the platform: a Find that goes by the process's memory passes here, and lets
// a message be posted twice after a crash.
//
//	if err := adaptertest.TestPlatform(t.Context(), platform, fixture); err != nil {
//		t.Fatal(err)
//	}
func TestPlatform(ctx context.Context, platform adapter.Platform, fixture Fixture) error {
	if platform == nil {
		return errors.New("adaptertest: the platform is nil")
	}
	if err := fixture.check(); err != nil {
		return err
	}
	ctx = opennotes.ContextWithIdentity(ctx, fixture.Identity)

	var failures []error
	for _, part := range parts {
		t := &trial{ctx: ctx, platform: platform, fixture: fixture}
		t.makePost("A post for a test of " + part.name)
		part.run(t)
		if t.failure != nil {
			failures = append(failures, fmt.Errorf("adaptertest: %s: %w", part.name, t.failure))
		}
		if ctx.Err() != nil {
			return errors.Join(append(failures, fmt.Errorf("adaptertest: the check was cut short: %w", ctx.Err()))...)
		}
	}
	return errors.Join(failures...)
}

func (f Fixture) check() error {
	if f.NewPost == nil || f.DeletePost == nil || f.Messages == nil {
		return errors.New("adaptertest: the Fixture needs NewPost, DeletePost and Messages")
	}
	if err := f.Identity.Validate(); err != nil {
		return fmt.Errorf("adaptertest: the Fixture needs the bot's Identity: %w", err)
	}
	return nil
}
