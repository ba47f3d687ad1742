package main

import (
	"errors"
	"path/filepath"
	"time"

	"maunium.net/go/mautrix/id"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/adapter"
	"github.com/opennotes-ai/opennotes-go/moderation"
	"github.com/opennotes-ai/opennotes-go/publish"
)

// writesPerMinute is each member's limit. A note takes two, since it flags its post first.
const writesPerMinute = 6

// newAdapter connects the bot to Open Notes.
func (b *bot) newAdapter(s settings) (*adapter.Adapter, error) {
	// The server has no Matrix profiles, so the client makes one for each user in each room.
	client, err := opennotes.NewClient(s.apiKey, opennotes.WithBaseURL(s.baseURL), opennotes.WithScopedProfiles())
	if err != nil {
		return nil, err
	}
	replies, repliesErr := publish.OpenFileStore(filepath.Join(s.stateDir, "replies"))
	actions, actionsErr := moderation.OpenFileStore(filepath.Join(s.stateDir, "actions"))
	if err := errors.Join(repliesErr, actionsErr); err != nil {
		return nil, err
	}
	publisher, err := publish.NewPublisher(publish.Config{
		Client: client, Store: replies, Communities: b.communities,
		Show: b.show, Retract: b.retract,
	})
	if err != nil {
		return nil, err
	}
	worker, err := moderation.NewWorker(moderation.Config{
		Client: client, Store: actions, Communities: b.communities,
		Apply: b.applyHide, Undo: b.undoHide, Hold: isNoModeratorsHide,
	})
	if err != nil {
		return nil, err
	}
	return adapter.New(adapter.Config{
		Client: client, Publisher: publisher, Worker: worker,
		Allow: adapter.LimitWrites(writesPerMinute, time.Minute),
	})
}

// communities returns the bot's own identity in each room that it serves.
func (b *bot) communities() []opennotes.Identity {
	var all []opennotes.Identity
	for _, room := range b.rooms.list() {
		all = append(all, identity(room, b.matrix.UserID))
	}
	return all
}

// identity names a user in a room. Each room is a community of its own, with no channels.
func identity(room id.RoomID, user id.UserID) opennotes.Identity {
	return opennotes.Identity{Platform: opennotes.PlatformMatrix, Scope: opennotes.PlatformCommunityID(room), UserID: user.String()}
}

// postOf describes a message, with the text that it has now.
func postOf(m *message) adapter.Post {
	return adapter.Post{ID: m.ID.String(), AuthorID: m.Sender.String(), Text: m.text(), PostedAt: time.UnixMilli(m.Timestamp)}
}

// eventOf returns the message that a request is about.
func eventOf(request *opennotes.Request) id.EventID {
	return id.EventID(adapter.PostOf(request).ID)
}
