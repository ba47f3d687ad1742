package adapter

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/moderation"
)

// leavesAlone is the worker's Skip. A hide that cannot be undone follows only our own
// moderators' word.
func (b *bridge) leavesAlone(action *opennotes.Action) bool {
	if _, reversible := b.options.Platform.(Unhider); reversible {
		return action.Type != opennotes.ActionTypeHide
	}
	return !ByModerator(action)
}

// holds is the worker's Hold.
func (b *bridge) holds(ctx context.Context, action *opennotes.Action) bool {
	return b.options.Hold != nil && !ByModerator(action) && b.options.Hold(ctx, action)
}

// hide is the worker's Apply.
func (b *bridge) hide(ctx context.Context, action *opennotes.Action, req *opennotes.Request) (string, error) {
	post, err := b.locate(ctx, PostOf(req))
	if post.ID == "" {
		err = fmt.Errorf("%w: its request names no post", moderation.ErrPermanent)
	}
	if err == nil && !b.options.DryRun {
		err = unlessGone(b.options.Platform.(Hider).Hide(ctx, post))
	}
	moderator, _ := action.Evidence[keyModerator].(string)
	b.report(ctx, Event{Op: OpStepHide, Moderator: moderator, Err: err}, post)
	if err == nil {
		// Scoring leaves a failed request alone, so the server keeps it out of NeedsNote at no
		// cost. The queue is right either way, and only slower if this fails.
		_ = b.moveRequest(ctx, req, opennotes.RequestPending, opennotes.RequestFailed)
	}
	return "", err
}

// unhide is the worker's Undo.
func (b *bridge) unhide(ctx context.Context, action *opennotes.Action, req *opennotes.Request) error {
	if !isOnlyForAHide(req) {
		if err := b.moveRequest(ctx, req, opennotes.RequestFailed, opennotes.RequestPending); err != nil {
			return err
		}
	}
	post := PostOf(req)
	hides, err := b.hidesOn(ctx, post)
	if err != nil {
		return err
	}
	// The worker waits for other hides in the same channel, and cannot know that a post has moved.
	elsewhere := func(h moderation.Record) bool { return h.ActionID != action.ID && h.ChannelID != req.PlatformChannelID }
	if post.ID == "" || slices.ContainsFunc(hides, elsewhere) {
		return nil
	}

	unhider, reversible := b.options.Platform.(Unhider)
	if !reversible {
		return b.cannotUnhide(ctx, post, len(hides) > 0)
	}
	post, err = b.locate(ctx, post)
	if err == nil && !b.options.DryRun {
		err = unlessGone(unhider.Unhide(ctx, post))
	}
	b.report(ctx, Event{Op: OpStepUnhide, Err: err}, post)
	return err
}

// cannotUnhide reports that another program has overturned a hide for nothing. A post that
// the platform no longer has needs nothing more. Any other must go on counting as hidden.
func (b *bridge) cannotUnhide(ctx context.Context, post Post, wasHidden bool) error {
	if !wasHidden {
		return nil
	}
	failure := fmt.Errorf("%w: the hide was overturned, and the Platform has no Unhide", moderation.ErrPermanent)
	b.report(ctx, Event{Op: OpStepUnhide, Err: failure}, post)
	if _, err := b.read(ctx, post); errors.Is(err, ErrGone) {
		return nil
	}
	return failure
}

func (b *bridge) moveRequest(ctx context.Context, req *opennotes.Request, from, to opennotes.RequestStatus) error {
	if req.Status != from || b.options.DryRun {
		return nil
	}
	_, err := b.options.Client.Requests.Update(ctx, botOf(ctx), req.ID, opennotes.UpdateRequestParams{Status: to})
	return err
}

// postChanged is the worker's Recorded. It only makes the publisher look sooner: each of its
// syncs asks which posts are hidden.
func (b *bridge) postChanged(ctx context.Context, storedID string) {
	bot, publisher := botOf(ctx), b.adapter.config.Publisher
	publisher.WakeForNote(bot, "")
	hides, err := b.adapter.config.Worker.Hides(ctx, bot, storedID)
	if err == nil && len(hides) == 0 { // it is back, and may have been taken for deleted meanwhile
		b.gone.forget(bot, storedID)
		_ = publisher.Refresh(ctx, bot, storedID)
	}
}

// hidesOn returns the hides that keep a post out of view.
func (b *bridge) hidesOn(ctx context.Context, post Post) ([]moderation.Record, error) {
	byPost, err := b.appliedHides(ctx, shorten(post.ID))
	if err != nil {
		return nil, err
	}
	return onPost(ctx, b, post, byPost[shorten(post.ID)], addressOfRecord)
}

// appliedHides returns the hides that the platform has carried out, by the post's stored id.
func (b *bridge) appliedHides(ctx context.Context, storedIDs ...string) (map[string][]moderation.Record, error) {
	worker := b.adapter.config.Worker
	if worker == nil {
		return nil, nil
	}
	records, err := worker.Hides(ctx, botOf(ctx), storedIDs...)
	byPost := map[string][]moderation.Record{}
	for _, record := range records {
		if record.Phase == moderation.PhaseApplied {
			byPost[record.PostID] = append(byPost[record.PostID], record)
		}
	}
	return byPost, err
}

// hiddenNotes is the publisher's Hidden.
func (b *bridge) hiddenNotes(ctx context.Context, notes []*opennotes.Note) (map[opennotes.NoteID]bool, error) {
	ids := make([]string, len(notes))
	for i, note := range notes {
		ids[i] = note.PlatformMessageID
	}
	byPost, err := b.appliedHides(ctx, ids...)
	if err != nil {
		return nil, err
	}
	hidden := map[opennotes.NoteID]bool{}
	for _, note := range notes {
		hides, at := byPost[note.PlatformMessageID], addressOfNote(note)
		hidden[note.ID] = slices.ContainsFunc(hides, func(h moderation.Record) bool { return at.matches(addressOfRecord(h)) })
		if hidden[note.ID] || len(hides) == 0 {
			continue
		}
		// One post that cannot be read must not stop the sync. The next one asks again.
		if post, err := b.postAt(ctx, at); err == nil {
			moved, _ := onPost(ctx, b, post, hides, addressOfRecord)
			hidden[note.ID] = len(moved) > 0
		}
	}
	return hidden, nil
}
