package publish

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"time"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/above/loop"
)

// show has a message posted or edited.
func (a *attempt) show(ctx context.Context, m message) error {
	before := a.record()
	if a.requestGone && !before.onPlatform() {
		return errors.New("its request is gone")
	}
	text := digest(a.entry.note, m)
	// An earlier Show, or the one before a lost store, may have posted another text. A
	// platform that drops repeats of a nonce keeps that one, and gives its id.
	otherTextMayStand := before.onPlatform() && before.PlatformID == "" && before.Digest != text

	f := a.facts(a.entry)
	record := before.withPostOf(a.entry.note)
	record.Phase = PhaseShowing
	record.Unknown = false
	record.Refused = false
	record.RetractedAt = time.Time{}
	record.Announcement = m == anAnnouncement || before.Announcement
	record.Earned = m == theReply && (f.wasHelpful() || f.outcome(a.policy) == OutcomeHelpful)
	record.Digest = text
	if otherTextMayStand {
		record.Digest = ""
	}
	reply := a.reply(record)
	reply.Announcement = m == anAnnouncement
	reply.Unchanged = a.entry.onlyCheck && before.Digest == text
	a.entry.onlyCheck = false

	id, err := a.call(ctx, record, reply, a.config.Show)
	if err == nil {
		err = loop.CheckPlatformID(id)
	}
	if err != nil {
		return a.recordFailure(ctx, before, err)
	}

	record.PlatformID = cmp.Or(id, record.PlatformID)
	record.Announced = record.Announced || m == anAnnouncement
	if otherTextMayStand && id != "" {
		return a.save(ctx, a.sync, record) // it stays "showing", so an edit follows
	}
	record.Phase = PhaseShown
	record.Announcement = m == anAnnouncement
	record.Digest = text
	return a.save(ctx, a.sync, record)
}

// recordFailure saves what a failed Show has found out about the platform. It returns nil
// if that is a state and no failure.
func (a *attempt) recordFailure(ctx context.Context, before Record, failure error) error {
	record := a.record()
	switch {
	case !loop.FromAdapter(failure):
		return failure
	case errors.Is(failure, ErrPostGone):
		record.PostGone = true
		if !before.onPlatform() { // so there is nothing to retract
			record.Phase = PhaseHidden
			record.Announcement = false
			record.Digest = ""
		}
		return a.save(ctx, a.sync, record)
	case errors.Is(failure, ErrReplyGone):
		// The new round is saved before its message is posted, so that its nonce outlasts a crash.
		return a.save(ctx, a.sync, record.nextRound(false))
	case errors.Is(failure, ErrPermanent):
		record.Refused = true
		return cmp.Or(a.save(ctx, a.sync, record), failure)
	}
	return failure
}

func (a *attempt) retract(ctx context.Context) error {
	f := a.facts(a.entry)
	record := a.record().withPostOf(a.entry.note)
	record.Phase = PhaseRetracting
	record.Earned = f.wasHelpful()
	record.Unknown = false
	record.Digest = ""
	reply := a.reply(record)
	reply.Announcement = record.Announcement
	_, err := a.call(ctx, record, reply, func(ctx context.Context, reply *Reply) (string, error) {
		return "", a.config.Retract(ctx, reply)
	})
	if err != nil {
		return err
	}
	return a.save(ctx, a.sync, record.nextRound(f.isFlip(a.policy)))
}

// nextRound returns the record of a note whose message is gone.
func (r Record) nextRound(flipped bool) Record {
	next := Record{NoteID: r.NoteID, Phase: PhaseHidden, Round: r.Round + 1, Spared: r.Spared, Announced: r.Announced}
	if flipped {
		next.RetractedAt = time.Now().UTC().Truncate(time.Microsecond)
	} else {
		next.Spared++
		next.Earned = r.Earned
	}
	if r.PostGone {
		next.PostGone = true
		next.PlatformMessageID = r.PlatformMessageID // for Refresh to find
	}
	return next
}

// call saves the record of a step that is begun, and then calls Show or Retract.
func (a *attempt) call(ctx context.Context, begun Record, reply *Reply, f func(context.Context, *Reply) (string, error)) (string, error) {
	if begun != a.record() || a.sync.MustSaveBeforeStep() {
		if err := a.save(ctx, a.sync, begun); err != nil {
			return "", err
		}
	}
	id, err := loop.Step(ctx, a.sync, string(begun.NoteID), func(ctx context.Context) (string, error) { return f(ctx, reply) })
	a.stepped = a.stepped || err == nil
	return id, err
}

// reply makes the adapter's own copy, for a step that has yet to be recorded as begun.
func (a *attempt) reply(begun Record) *Reply {
	before := a.record()
	note := begun.placed(a.entry.note)
	request := opennotes.Request{
		ID:                note.RequestID,
		CommunityID:       note.CommunityID,
		PlatformMessageID: note.PlatformMessageID,
		PlatformChannelID: note.PlatformChannelID,
	}
	if a.request != nil {
		request = *a.request
	}
	return &Reply{
		Note:       note,
		Request:    &request,
		PlatformID: begun.PlatformID,
		MaybeShown: before.onPlatform() && before.PlatformID == "",
		Nonce:      hash(fmt.Sprint(note.ID, " ", begun.Round)),
	}
}

// digest is stored, so its form must never change.
func digest(note *opennotes.Note, m message) string {
	text := string(note.Classification) + "\n" + note.Summary
	if m == anAnnouncement {
		text = "announcement\n" + text
	}
	return hash(text)
}

func hash(text string) string { return fmt.Sprintf("%.12x", sha256.Sum256([]byte(text))) }
