package publish

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/above/loop"
)

// settle brings one note's reply into step.
func (p *pass) settle(ctx context.Context, s sighting) error {
	if s.RequestID == "" && !s.deleted {
		return nil // it has no post
	}
	r := p.records[s.ID]
	adopted := r.Phase == "" && !s.deleted && s.CreatedAt.Before(p.config.HandledBefore)
	wanted, err := p.wanted(ctx, s, r.Phase == PhaseShowing || r.Phase == PhaseShown || adopted && s.Status == opennotes.NoteRatedHelpful)
	if err == nil && adopted {
		err = p.adopt(ctx, s.Note, wanted)
	}
	if err != nil {
		return err
	}
	// A Retract that was begun may have worked, so its reply cannot be edited back.
	if r = p.records[s.ID]; r.Phase == PhaseRetracting || r.onPlatform() && !wanted {
		retract := func(ctx context.Context, reply *Reply) (string, error) { return "", p.config.Retract(ctx, reply) }
		if err := p.take(ctx, s.Note, PhaseRetracting, PhaseHidden, retract); err != nil {
			return fmt.Errorf("retract: %w", err)
		}
	}
	if r = p.records[s.ID]; wanted && (r.Phase != PhaseShown || r.Digest != digest(s.Note)) {
		if err := p.take(ctx, s.Note, PhaseShowing, PhaseShown, p.config.Show); err != nil {
			return fmt.Errorf("show: %w", err)
		}
	}
	return nil
}

// wanted reports whether a note belongs under its post, given whether it is there.
func (p *pass) wanted(ctx context.Context, s sighting, there bool) (bool, error) {
	if s.deleted {
		return false, nil
	}
	verdict, err := p.verdictOn(ctx, s.Note)
	wanted := verdict == VerdictPublished || verdict == VerdictUnreadable && there || verdict == "" && s.Status == opennotes.NoteRatedHelpful
	if err != nil || !wanted || p.config.Skip == nil {
		return wanted, err
	}
	note := *s.Note
	return loop.Step(ctx, p.look, string(s.ID), func(ctx context.Context) (bool, error) { return !p.config.Skip(ctx, &note), nil })
}

// adopt records what [Config.HandledBefore] says that the other adapter left. A note
// that it did not show is recorded too, so that it is shown if it turns helpful.
func (p *pass) adopt(ctx context.Context, note *opennotes.Note, wanted bool) error {
	switch {
	case !note.ForcePublishedAt.Before(p.config.HandledBefore):
		return p.save(ctx, note, PhaseShowing, "") // the ruling hides what came before it
	case wanted:
		return p.save(ctx, note, PhaseShown, "")
	}
	return p.save(ctx, note, PhaseHidden, "")
}

// take calls Show or Retract, with the record at begun before it and at done after it.
func (p *pass) take(ctx context.Context, note *opennotes.Note, begun, done Phase, call func(context.Context, *Reply) (string, error)) error {
	reply, err := p.replyFor(ctx, note)
	if err == nil && p.records[note.ID].Phase != begun {
		err = p.save(ctx, note, begun, "")
	}
	if err != nil {
		return err
	}
	id, err := loop.Step(ctx, p.look, string(note.ID), func(ctx context.Context) (string, error) { return call(ctx, reply) })
	if err != nil {
		return err
	}
	return p.save(ctx, note, done, id)
}

// replyFor describes the reply as the record has it before the step.
func (p *pass) replyFor(ctx context.Context, note *opennotes.Note) (*Reply, error) {
	r := p.records[note.ID]
	req, err := p.config.Client.Requests.Get(ctx, p.look.Who, note.RequestID)
	switch {
	case loop.IsGone(err, "Request", note.RequestID) && r.onPlatform():
		req = &opennotes.Request{ID: r.RequestID, CommunityID: note.CommunityID, PlatformMessageID: r.PlatformMessageID, PlatformChannelID: r.PlatformChannelID}
	case err != nil:
		return nil, err
	case req.CommunityID != note.CommunityID:
		return nil, errors.New("its request belongs to another community")
	}
	return &Reply{
		Note: opennotes.Ptr(*note), Request: req, PlatformID: r.PlatformID,
		MaybeShown: r.onPlatform() && r.PlatformID == "", Nonce: hash(fmt.Sprint(note.ID, " ", r.Round)),
	}, nil
}

// save moves a note's record to a phase. An empty platformID keeps the one it has.
func (p *pass) save(ctx context.Context, note *opennotes.Note, phase Phase, platformID string) error {
	old := p.records[note.ID]
	r := Record{Community: p.community, NoteID: note.ID, Phase: phase, Round: old.Round}
	if r.onPlatform() {
		r.PlatformID, r.RequestID = cmp.Or(platformID, old.PlatformID), note.RequestID
		r.PlatformMessageID, r.PlatformChannelID = note.PlatformMessageID, note.PlatformChannelID
	} else if old.onPlatform() {
		r.Round++
	}
	if phase == PhaseShown {
		r.Digest = digest(note)
	}
	if err := loop.UseStore(ctx, "saving a record", func(ctx context.Context) error { return p.config.Store.Save(ctx, r) }); err != nil {
		return err
	}
	p.records[note.ID] = r
	return nil
}

// digest is stored, so its form must never change.
func digest(note *opennotes.Note) string {
	return hash(string(note.Classification) + "\n" + note.Summary)
}

func hash(text string) string { return fmt.Sprintf("%.12x", sha256.Sum256([]byte(text))) }
