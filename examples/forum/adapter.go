package main

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/moderation"
	"github.com/opennotes-ai/opennotes-go/publish"
)

// adapter joins a forum to Open Notes.
type adapter struct {
	forum     *forum
	client    *opennotes.Client
	publisher *publish.Publisher
	worker    *moderation.Worker
}

// newAdapter registers the forum, and keeps its records in dir.
func newAdapter(ctx context.Context, f *forum, client *opennotes.Client, dir string) (*adapter, error) {
	a := &adapter{forum: f, client: client}
	system := a.identity(member{id: "-1", name: "system"})
	if _, err := client.Communities.Register(ctx, system, opennotes.RegisterCommunityParams{Name: f.name}); err != nil {
		return nil, err
	}
	replies, err := publish.OpenFileStore(filepath.Join(dir, "replies.jsonl"))
	if err != nil {
		return nil, err
	}
	actions, err := moderation.OpenFileStore(filepath.Join(dir, "actions.jsonl"))
	if err != nil {
		return nil, err
	}
	a.publisher, err = publish.NewPublisher(publish.Config{Client: client, Identity: system, Store: replies, Show: a.show, Retract: a.retract})
	if err != nil {
		return nil, err
	}
	a.worker, err = moderation.NewWorker(moderation.Config{Client: client, Identity: system, Store: actions, Apply: a.apply, Undo: a.undo})
	return a, err
}

func (a *adapter) identity(m member) opennotes.Identity {
	return opennotes.Identity{Platform: opennotes.PlatformDiscourse, Scope: a.forum.slug, UserID: m.id, Username: m.name, Moderator: m.moderator}
}

// flag submits a post. Flagging it again gives the same request.
func (a *adapter) flag(ctx context.Context, by member, postID, text string) (*opennotes.Request, error) {
	req, _, err := a.client.Requests.Ensure(ctx, a.identity(by), opennotes.CreateRequestParams{
		ExternalID:        fmt.Sprint(a.forum.slug, ":", postID), // all of the server's communities share these ids
		PlatformMessageID: postID,
		Content:           text,
	})
	return req, err
}

func (a *adapter) write(ctx context.Context, by member, req opennotes.RequestID, text string) (*opennotes.Note, error) {
	return a.client.Notes.Create(ctx, a.identity(by), opennotes.CreateNoteParams{RequestID: req, Summary: text, Classification: opennotes.ClassificationMisleading})
}

func (a *adapter) rate(ctx context.Context, by member, note opennotes.NoteID, rating opennotes.Helpfulness) error {
	defer a.publisher.WakeFor(a.identity(by))
	_, err := a.client.Ratings.Rate(ctx, a.identity(by), note, rating)
	return err
}

var errNoModerator = errors.New("only a moderator may do that") // the server does not check

func (a *adapter) dismiss(ctx context.Context, by member, note opennotes.NoteID) error {
	if !by.moderator {
		return errNoModerator
	}
	_, err := a.publisher.Dismiss(ctx, a.identity(by), note)
	return err
}

// hide records an action, for the worker to carry out. The server makes none by itself.
func (a *adapter) hide(ctx context.Context, by member, req opennotes.RequestID) error {
	if !by.moderator {
		return errNoModerator
	}
	defer a.worker.WakeFor(a.identity(by))
	_, err := a.client.Actions.Create(ctx, a.identity(by), opennotes.CreateActionParams{RequestID: req, Type: opennotes.ActionTypeHide})
	return err
}

// show names the reply by its nonce, so that a repeat replaces it.
func (a *adapter) show(_ context.Context, r *publish.Reply) (string, error) {
	a.forum.setReply(r.Request.PlatformMessageID, r.Nonce, r.Note.Summary)
	return r.Nonce, nil
}

func (a *adapter) retract(_ context.Context, r *publish.Reply) error {
	a.forum.removeReply(r.Request.PlatformMessageID, r.Nonce)
	return nil
}

func (a *adapter) apply(_ context.Context, action *opennotes.Action, req *opennotes.Request) (string, error) {
	if action.Type != opennotes.ActionTypeHide {
		return "", fmt.Errorf("this forum cannot %s", action.Type) // reported, and never acknowledged
	}
	a.forum.setHidden(req.PlatformMessageID, true)
	return "hide-" + req.PlatformMessageID, nil
}

func (a *adapter) undo(_ context.Context, action *opennotes.Action, req *opennotes.Request) error {
	if action.Type == opennotes.ActionTypeHide {
		a.forum.setHidden(req.PlatformMessageID, false)
	}
	return nil
}
