package adapter

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/below/cache"
	"github.com/opennotes-ai/opennotes-go/moderation"
	"github.com/opennotes-ai/opennotes-go/publish"
)

// Config describes an [Adapter] that is assembled by hand, for [New]. It needs a Client and a
// Publisher. Its functions get the context of the member's call, and may be called concurrently.
type Config struct {
	Client    *opennotes.Client
	Publisher *publish.Publisher
	Worker    *moderation.Worker // nil for a bot that hides nothing

	// Allow adds the community's own rules, such as a trust level or [LimitWrites]. It
	// is asked once for each call that the adapter's rules permit, so it cannot loosen
	// them. Any error refuses the call, which then matches [ErrNotAllowed] and that
	// error. Return [Refuse] to choose what the member is told.
	//
	// Allow may read through the adapter, but must not write through it.
	Allow func(context.Context, Attempt) error

	// CanSee reports whether a member can read a channel. Where they cannot, its posts
	// and their notes are left out of every list, and their ids are not found. A list
	// asks once for each channel. Without CanSee, and for a post that has no channel,
	// every member of the community can see the post. With CanSee, a note that has lost its
	// request and names no channel is kept to its author and the moderators.
	CanSee func(ctx context.Context, who opennotes.Identity, channelID string) (bool, error)
}

// Adapter makes a member's calls, in their own community and within their role. Its
// methods are safe for concurrent use.
type Adapter struct {
	config  Config
	client  *opennotes.Client
	bridge  *bridge // nil unless it is from Open; only strict.go asks
	onEvent func(Event)

	// Each lock is held across a write to the server, which has no conditional one. Whoever
	// needs several takes them in this order.

	// A rater's lock keeps their clicks on one note in order.
	raterLocks locks[raterKey]
	// A note's lock keeps an edit apart from the first rating and from a ruling, and a
	// ruling apart from the deletion. Raters share it, and a refused call never takes it.
	noteLocks locks[opennotes.NoteID]
	// A request's lock orders the deletions of its notes, and its hides.
	requestLocks locks[opennotes.RequestID]
	// A post's lock orders HidePost and UnhidePost.
	postLocks locks[communityPost]

	flagging cache.Flights[string, *opennotes.Request] // by ExternalID

	// thresholds is nil until the server has been asked once.
	thresholds atomic.Pointer[opennotes.RatingThresholds]
}

// New is for those who build the publisher and the worker themselves; most bots use [Open].
// Its adapter cannot see the platform. So it sends no events, and lacks the rules about
// posts' authors, deleted and hidden posts, and dismissed notes.
//
// It checks the configuration, and does no I/O. An unusable one is an
// [opennotes.ErrInvalidArgument].
func New(c Config) (*Adapter, error) {
	if c.Client == nil || c.Publisher == nil {
		return nil, fmt.Errorf("%w: an adapter.Config needs a Client and a Publisher", opennotes.ErrInvalidArgument)
	}
	return &Adapter{config: c, client: c.Client, onEvent: func(Event) {}}, nil
}

// CheckKey reports whether the server can be reached and accepts the client's key. It
// needs no community and changes nothing, so a bot can call it before it connects to its
// platform.
func (a *Adapter) CheckKey(ctx context.Context) error {
	nobody := opennotes.Identity{Platform: opennotes.PlatformOther, Scope: "key-check", UserID: "key-check"}

	// Only an Open Notes server has thresholds, but it gives them to a key of any scope.
	if _, err := a.ratingsNeeded(ctx, nobody); err != nil {
		return err
	}
	_, err := a.client.Notes.Get(ctx, nobody, "00000000-0000-0000-0000-000000000000")
	if errors.Is(err, opennotes.ErrNotFound) {
		return nil
	}
	return err
}

// Run runs the publisher and the worker until ctx ends, and then returns nil. If either
// fails, Run stops the other, waits for it, and returns the error.
func (a *Adapter) Run(ctx context.Context) error {
	if a.config.Worker == nil {
		return a.config.Publisher.Run(ctx)
	}
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	results := make(chan error, 2)
	go func() { results <- a.config.Publisher.Run(ctx) }()
	go func() { results <- a.config.Worker.Run(ctx) }()
	first := <-results
	stop()
	return errors.Join(first, <-results)
}
