package adapter

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/above/loop"
	"github.com/opennotes-ai/opennotes-go/publish"
)

// An adapter from Open can see the platform, and has stricter rules than one from New. This
// file holds all of them, and no other asks which constructor was used.

func (m *member) isStrict() bool { return m.adapter.bridge != nil }

// sighting is what is known of a post. Under New, that is only how it was flagged.
type sighting struct {
	post    Post // as it is now, if the platform has said
	gone    bool
	hidden  bool
	readErr error // why the platform has not said
}

// bridgeFor returns the bridge and the bot's own user in who's community. The bridge is nil if
// there is no platform to ask about that community.
func (a *Adapter) bridgeFor(who opennotes.Identity) (*bridge, opennotes.Identity) {
	if a.bridge == nil {
		return nil, opennotes.Identity{}
	}
	bot, served := loop.OwnIdentity(who, a.bridge.options.Identity, a.bridge.options.Communities)
	if !served {
		return nil, opennotes.Identity{}
	}
	return a.bridge, bot
}

// asBot returns the member's bridge, which may be nil, and the context that it expects.
func (m *member) asBot(ctx context.Context) (context.Context, *bridge) {
	if m.bridge == nil {
		return ctx, nil
	}
	return opennotes.ContextWithIdentity(ctx, m.bot), m.bridge
}

// look asks the worker's records and the platform about a post, once in a call. If the
// platform fails, a command goes on, unless CanSee needs to know where the post is.
func (m *member) look(ctx context.Context, flagged Post) (sighting, error) {
	ctx, b := m.asBot(ctx)
	if b == nil {
		return sighting{post: flagged}, nil
	}
	at, seen := m.sightings[addressOf(flagged)]
	if !seen {
		hides, err := b.hidesOn(ctx, flagged)
		if err != nil {
			return sighting{}, err
		}
		at = m.readPost(ctx, b, flagged, len(hides) > 0)
	}
	if m.adapter.config.CanSee != nil {
		return at, at.readErr
	}
	return at, nil
}

// readPost adds a post to the call's sightings. It also makes up for a Refresh that the bot has missed.
func (m *member) readPost(ctx context.Context, b *bridge, flagged Post, hidden bool) sighting {
	wasGone, mark := b.gone.has(m.who, flagged)
	at := sighting{hidden: hidden}
	at.post, at.readErr = b.read(ctx, flagged)
	if errors.Is(at.readErr, ErrGone) {
		at.gone, at.readErr = true, nil
	}
	m.sightings[addressOf(flagged)] = at
	if at.gone == wasGone || hidden || at.readErr != nil {
		return at
	}
	if at.gone {
		b.gone.add(m.who, flagged, mark)
	} else {
		b.gone.forget(m.who, shorten(flagged.ID))
	}
	m.refreshQuietly(ctx, flagged)
	return at
}

// refreshQuietly leaves a failure to the bot's own Refresh, or to the next look.
func (m *member) refreshQuietly(ctx context.Context, post Post) {
	_ = m.adapter.config.Publisher.Refresh(ctx, m.who, shorten(post.ID))
}

// forgetGone is the strict part of Refresh.
func (a *Adapter) forgetGone(who opennotes.Identity, id string) {
	if a.bridge != nil {
		a.bridge.gone.forget(who, shorten(id))
	}
}

// postOfNote returns the ids of a note's post. Only a platform needs the post's id in full.
func (m *member) postOfNote(ctx context.Context, note *opennotes.Note) (Post, error) {
	if m.isStrict() && isShortened(note.PlatformMessageID) {
		req, err := m.communityRequest(ctx, note.RequestID)
		return PostOf(req), err
	}
	channelID, err := m.channelOf(ctx, note)
	return Post{ID: note.PlatformMessageID, ChannelID: channelID}, err
}

// needsFullChannel reports whether anyone will ask about a post's channel.
func (m *member) needsFullChannel() bool {
	return m.isStrict() || m.adapter.config.CanSee != nil || m.adapter.config.Allow != nil
}

// mustBeInView keeps a hidden post from members. A moderator may read it.
func (m *member) mustBeInView(at sighting) error {
	if at.hidden && !isModerator(m.who) {
		return errNotFound
	}
	return nil
}

// mustBeOpen keeps everyone from adding to a hidden post.
func (m *member) mustBeOpen(at sighting) error {
	if err := m.mustBeInView(at); err != nil {
		return err
	}
	if at.hidden {
		return refusal(CodePostHidden)
	}
	return nil
}

// mayWriteOn refuses a note that could never be shown.
func (m *member) mayWriteOn(at sighting) error {
	if err := m.mustBeOpen(at); err != nil {
		return err
	}
	if at.gone {
		return failure(opennotes.ErrNotFound, CodePostGone)
	}
	return nil
}

// mayRate keeps a post's author from voting on what is said about it.
func (m *member) mayRate(ctx context.Context, note foundNote) error {
	if err := m.mustBeOpen(note.at); err != nil || !m.isStrict() {
		return err
	}
	author := note.at.post.AuthorID
	if author == "" && note.RequestID != "" { // the platform has not said
		req, err := m.communityRequest(ctx, note.RequestID)
		if err != nil && !errors.Is(err, errNotFound) {
			return err
		}
		author = PostOf(req).AuthorID
	}
	if author == m.who.UserID {
		return refusal(CodeOwnPost)
	}
	return nil
}

// isKeptFrom reports whether a note is dismissed, and the member neither its author nor a moderator.
func (m *member) isKeptFrom(state NoteState) bool {
	mayRead := state.Own || isModerator(m.who)
	return m.isStrict() && state.Outcome == publish.OutcomeDismissed && !mayRead
}

// mayDelete keeps an author from deleting a dismissed note, only to send it again.
func (m *member) mayDelete(ctx context.Context, note foundNote) error {
	if !m.isStrict() || !note.ForcePublished {
		return nil
	}
	verdict, err := m.adapter.config.Publisher.Verdict(ctx, m.who, note.Note)
	if err == nil && verdict == publish.VerdictDismissed {
		return refusal(CodeDeletingDismissed)
	}
	return err
}

// completeState adds what the platform has just said to what the publisher has recorded.
func (m *member) completeState(ctx context.Context, state *NoteState, at sighting) {
	if !m.isStrict() || state.Note.RequestID == "" {
		return
	}
	state.PostEdited = at.post.EditedSince(state.Request)
	switch {
	case at.hidden || at.readErr != nil:
	case at.gone:
		state.Shown = false
		state.Reason = ReasonPostGone
	case state.Reason == ReasonPostGone: // it is back, and the bot has missed that
		m.refreshQuietly(ctx, at.post)
	}
}

// whyStillOff returns what keeps a note off its post although it has just been published, or "".
func (m *member) whyStillOff(ctx context.Context, note foundNote) Reason {
	if !m.isStrict() {
		return ""
	}
	states, err := m.statesOf(ctx, []foundNote{note}, nil)
	if err != nil {
		return "" // the ruling holds all the same
	}
	if slices.Contains([]Reason{ReasonPostHidden, ReasonPostGone, ReasonSkipped}, states[0].Reason) {
		return states[0].Reason
	}
	return ""
}

// hiddenByActions is how the queues of New tell the hidden posts. Those of Open ask look.
func (m *member) hiddenByActions(ctx context.Context) (hiddenPosts, error) {
	if m.isStrict() || m.adapter.config.Worker == nil {
		return hiddenPosts{}, nil
	}
	return m.hiddenPosts(ctx)
}

// lookForQueue is look for a queue's row. A row that has no place there is errNotFound.
func (m *member) lookForQueue(ctx context.Context, flagged Post) (sighting, error) {
	ctx, b := m.asBot(ctx)
	if b == nil {
		return sighting{post: flagged}, nil
	}
	if gone, _ := b.gone.has(m.who, flagged); gone {
		return sighting{}, errNotFound
	}
	hides, err := b.hidesOn(ctx, flagged)
	if err != nil || len(hides) > 0 {
		return sighting{}, cmp.Or(err, errNotFound)
	}
	at, seen := m.sightings[addressOf(flagged)]
	if !seen {
		at = m.readPost(ctx, b, flagged, false)
	}
	if at.gone || errors.Is(at.readErr, publish.ErrPermanent) {
		return sighting{}, errNotFound
	}
	return at, at.readErr
}

// offersForANote has a post in NeedsNote once, and not for a text that it no longer has if its
// present text has a note.
func (m *member) offersForANote(ctx context.Context, req *opennotes.Request, at sighting) (bool, error) {
	if !m.isStrict() {
		return true, nil
	}
	if m.offered[addressOf(at.post)] {
		return false, nil
	}
	m.offered[addressOf(at.post)] = true
	if !at.post.EditedSince(req) {
		return true, nil
	}
	_, noted, err := m.notesOn(ctx, at.post)
	hasPresentText := func(other *opennotes.Request) bool { return !at.post.EditedSince(other) }
	return !slices.ContainsFunc(noted, hasPresentText), err
}

func (m *member) offersForRating(at sighting) bool {
	return !m.isStrict() || at.post.AuthorID != m.who.UserID
}

// canUnhide reports whether the worker's Undo brings a post back.
func (m *member) canUnhide() bool {
	if !m.isStrict() {
		return true
	}
	_, reversible := m.adapter.bridge.options.Platform.(Unhider)
	return reversible
}

// workerIgnores reports whether moving an action would change nothing on the platform.
func (m *member) workerIgnores(h knownHide) bool {
	if !m.isStrict() {
		return false
	}
	b := m.adapter.bridge
	tooOld := h.phase == "" && h.action.CreatedAt.Before(b.options.Since)
	return tooOld || b.leavesAlone(h.action)
}

// hideByRequest is the write of Hide. Under Open, an old action on the request may be one
// that the worker ignores, so it hides as HidePost does.
func (m *member) hideByRequest(ctx context.Context, req *opennotes.Request) (*opennotes.Action, error) {
	if m.isStrict() && req.PlatformMessageID != "" {
		return m.hidePost(ctx, PostOf(req), req)
	}
	return m.hideRequest(ctx, req)
}
