package adapter

import (
	"cmp"
	"context"
	"fmt"
	"strings"

	"github.com/google/uuid"

	"github.com/opennotes-ai/opennotes-go"
)

// member is the acting user for the length of one call. Every id that they give goes
// through its methods, which find only what they may see.
type member struct {
	adapter  *Adapter
	who      opennotes.Identity // valid and normalized
	channels map[string]bool    // what Config.CanSee has said so far

	bridge *bridge            // see bridgeFor
	bot    opennotes.Identity // the bot's own user in the member's community

	sightings map[address]sighting // what the platform has said so far
	offered   map[address]bool     // the posts that NeedsNote has yielded
	events    []*Event
	refunds   refunds
}

// member checks an identity. It also finds the community before any id is read, so that
// an unknown community fails in the same way for every id.
func (a *Adapter) member(ctx context.Context, who opennotes.Identity) (*member, error) {
	if _, err := a.client.Communities.ID(ctx, who); err != nil {
		return nil, err
	}
	bridge, bot := a.bridgeFor(who)
	return &member{
		adapter:   a,
		who:       normalized(who),
		channels:  map[string]bool{},
		bridge:    bridge,
		bot:       bot,
		sightings: map[address]sighting{},
		offered:   map[address]bool{},
	}, nil
}

// normalized spells an identity as the client sends it.
func normalized(who opennotes.Identity) opennotes.Identity {
	who.Platform = opennotes.Platform(strings.ToLower(strings.TrimSpace(string(who.Platform))))
	who.Scope = opennotes.PlatformCommunityID(strings.TrimSpace(string(who.Scope)))
	who.UserID = strings.TrimSpace(who.UserID)
	who.Username = strings.TrimSpace(who.Username)
	return who
}

// memberKey names a member of one community.
type memberKey struct {
	platform opennotes.Platform
	scope    opennotes.PlatformCommunityID
	userID   string
}

func keyOf(who opennotes.Identity) memberKey {
	who = normalized(who)
	return memberKey{who.Platform, who.Scope, who.UserID}
}

// parseID spells a pasted id as the server does. Junk is errNotFound, and costs no call.
func parseID[ID ~string](pasted ID) (ID, error) {
	text := strings.TrimSpace(string(pasted))
	if uuid.Validate(text) != nil { // Parse alone takes any two characters for braces
		return "", errNotFound
	}
	id, err := uuid.Parse(text)
	if err != nil {
		return "", errNotFound
	}
	return ID(id.String()), nil
}

// post finds a trimmed post that the bot names by the platform's ids, if the member may see it.
func (m *member) post(ctx context.Context, post Post) (sighting, error) {
	if err := post.checkIDs(); err != nil {
		return sighting{}, err
	}
	return m.see(ctx, post)
}

// see finds a post, if the member may see it where it is now.
func (m *member) see(ctx context.Context, post Post) (sighting, error) {
	at, err := m.look(ctx, post)
	if err != nil {
		return sighting{}, err
	}
	if err := m.mustSee(ctx, at.post.ChannelID); err != nil {
		return sighting{}, err
	}
	return at, m.mustBeInView(at)
}

// request reads a request that the member may see, and finds its post.
func (m *member) request(ctx context.Context, pasted opennotes.RequestID) (*opennotes.Request, sighting, error) {
	req, err := m.communityRequest(ctx, pasted)
	if err != nil {
		return nil, sighting{}, err
	}
	at, err := m.see(ctx, PostOf(req))
	if err != nil {
		return nil, sighting{}, err
	}
	return req, at, nil
}

// communityRequest reads a request of the member's community, in any channel.
func (m *member) communityRequest(ctx context.Context, pasted opennotes.RequestID) (*opennotes.Request, error) {
	id, err := parseID(pasted)
	if err != nil {
		return nil, err
	}
	req, err := m.adapter.client.Requests.Get(ctx, m.who, id)
	if err != nil {
		return nil, hideMissing(err)
	}
	if err := m.adapter.client.Communities.Check(ctx, m.who, req.CommunityID); err != nil {
		return nil, hideMissing(err)
	}
	return req, nil
}

// foundNote is a note with its post.
type foundNote struct {
	*opennotes.Note
	at sighting
}

// note reads a note that the member may see.
func (m *member) note(ctx context.Context, pasted opennotes.NoteID) (foundNote, error) {
	note, err := m.noteInChannel(ctx, pasted)
	if err != nil {
		return foundNote{}, err
	}
	return note, m.mustBeInView(note.at)
}

// noteInChannel reads a note in a channel that the member may see, even if its post is hidden.
func (m *member) noteInChannel(ctx context.Context, pasted opennotes.NoteID) (foundNote, error) {
	id, err := parseID(pasted)
	if err != nil {
		return foundNote{}, err
	}
	note, err := m.adapter.client.Notes.Get(ctx, m.who, id)
	if err != nil {
		return foundNote{}, hideMissing(err)
	}
	if err := m.adapter.client.Communities.Check(ctx, m.who, note.CommunityID); err != nil {
		return foundNote{}, hideMissing(err)
	}
	post, err := m.postOfNote(ctx, note)
	if err != nil {
		return foundNote{}, err
	}
	at, err := m.look(ctx, post)
	if err != nil {
		return foundNote{}, err
	}
	if err := m.mustSee(ctx, at.post.ChannelID); err != nil {
		return foundNote{}, err
	}
	if note.RequestID == "" && post.ChannelID == "" {
		if err := m.mustSeeLostChannel(ctx, note); err != nil {
			return foundNote{}, err
		}
	}
	return foundNote{note, at}, nil
}

// mustSeeLostChannel is for a note whose request was cleared, and which names no channel of
// its own. It may be from a private one, so only its author and moderators may see it.
func (m *member) mustSeeLostChannel(ctx context.Context, note *opennotes.Note) error {
	if m.adapter.config.CanSee == nil || isModerator(m.who) {
		return nil
	}
	own, err := m.wrote(ctx, note)
	if err == nil && !own {
		return errNotFound
	}
	return err
}

// attemptOn describes an operation on a note for Config.Allow.
func (m *member) attemptOn(note foundNote, op Op) Attempt {
	return Attempt{Who: m.who, Op: op, Post: Post{ChannelID: note.at.post.ChannelID}, Note: *note.Note}
}

// channelOf returns the full id of the channel that a note's post is in. Write copies it
// into the note, which saves a call here, and outlasts a request that is cleared.
func (m *member) channelOf(ctx context.Context, note *opennotes.Note) (string, error) {
	stored := note.PlatformChannelID
	switch {
	case note.RequestID == "":
		return cmp.Or(stored, note.ChannelID), nil
	case !isShortened(stored) || !m.needsFullChannel():
		return stored, nil
	case shorten(note.ChannelID) == stored:
		return note.ChannelID, nil
	}
	req, err := m.communityRequest(ctx, note.RequestID)
	if err != nil {
		return "", err
	}
	return PostOf(req).ChannelID, nil
}

// canSee asks Config.CanSee, once for each channel.
func (m *member) canSee(ctx context.Context, channelID string) (bool, error) {
	if m.adapter.config.CanSee == nil || channelID == "" {
		return true, nil
	}
	if visible, asked := m.channels[channelID]; asked {
		return visible, nil
	}
	visible, err := m.adapter.config.CanSee(ctx, m.who, channelID)
	if err != nil {
		return false, fmt.Errorf("adapter: Config.CanSee: %w", err)
	}
	m.channels[channelID] = visible
	return visible, nil
}

func (m *member) mustSee(ctx context.Context, channelID string) error {
	visible, err := m.canSee(ctx, channelID)
	if err == nil && !visible {
		return errNotFound
	}
	return err
}

// wrote reports whether the member is a note's author.
func (m *member) wrote(ctx context.Context, note *opennotes.Note) (bool, error) {
	profile, err := m.adapter.client.Profiles.ID(ctx, m.who)
	if err != nil {
		return false, err
	}
	return note.AuthorID == profile, nil
}
