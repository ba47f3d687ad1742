package adapter_test

import (
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/adapter"
)

// model says what each member may do, and what their queues hold. Rows are oldest first.
type model struct {
	requests []*modelRequest
	notes    []*modelNote
}

type modelRequest struct {
	id        string
	community int
	post      adapter.Post
	hidden    bool
}

type modelNote struct {
	id      string
	request *modelRequest
	author  string
	raters  map[string]bool
	ruled   bool
	deleted bool
}

// actor is a member. The same user ids are in every community.
type actor struct {
	community int
	user      string
	moderator bool
}

var modelCommunities = []opennotes.Identity{
	{Platform: opennotes.PlatformDiscord, Scope: "guild", UserID: "bot"},
	{Platform: opennotes.PlatformDiscord, Scope: "other-guild", UserID: "bot"},
	{Platform: opennotes.PlatformMatrix, Scope: "guild", UserID: "bot"},
}

func (a actor) identity(random *rand.Rand) opennotes.Identity {
	who := modelCommunities[a.community]
	who.UserID = a.user + pick(random, []string{"", " "})
	who.Scope += pick(random, []opennotes.PlatformCommunityID{"", "\t"})
	who.Admin = a.moderator && random.IntN(2) == 0
	who.Moderator = a.moderator && !who.Admin
	return who
}

func pick[T any](random *rand.Rand, from []T) T { return from[random.IntN(len(from))] }

func notAllowedUnless(may bool) error {
	if may {
		return nil
	}
	return adapter.ErrNotAllowed
}

func (m *model) onRequest(call string, a actor, req *modelRequest) error {
	switch {
	case req.community != a.community:
		return opennotes.ErrNotFound
	case call == "Hide":
		req.hidden = req.hidden || a.moderator
		return notAllowedUnless(a.moderator)
	case call == "Write" && m.hasNote(req, func(n *modelNote) bool { return n.author == a.user }):
		return opennotes.ErrConflict
	}
	return nil
}

func (m *model) onNote(call string, a actor, note *modelNote) error {
	if note.deleted || note.request.community != a.community {
		return opennotes.ErrNotFound
	}
	own := note.author == a.user
	switch call {
	case "Rate":
		if !own {
			note.raters[a.user] = true
		}
		return notAllowedUnless(!own)
	case "Edit":
		return notAllowedUnless(own && len(note.raters) == 0 && !note.ruled)
	case "Delete":
		note.deleted = own || a.moderator
		return notAllowedUnless(note.deleted)
	case "Publish", "Dismiss":
		note.ruled = note.ruled || a.moderator
		return notAllowedUnless(a.moderator)
	}
	return nil
}

func (m *model) hasNote(req *modelRequest, matches func(*modelNote) bool) bool {
	return slices.ContainsFunc(m.notes, func(n *modelNote) bool { return n.request == req && !n.deleted && matches(n) })
}

func (m *model) needsNote(a actor) (ids []opennotes.RequestID) {
	for _, req := range m.requests {
		noted := m.hasNote(req, func(*modelNote) bool { return true })
		if req.community == a.community && !m.isHidden(req) && !noted {
			ids = append(ids, opennotes.RequestID(req.id))
		}
	}
	return ids
}

func (m *model) needsRating(a actor) (ids []opennotes.NoteID) {
	for _, note := range m.notes {
		visible := note.request.community == a.community && !m.isHidden(note.request) && !note.deleted
		open := !note.ruled && len(note.raters) < 5
		theirs := note.author == a.user || note.raters[a.user]
		if visible && open && !theirs {
			ids = append(ids, opennotes.NoteID(note.id))
		}
	}
	return ids
}

func TestRandomMembersMayDoWhatTheModelSays(t *testing.T) {
	seen := map[string]bool{}
	for seed := range uint64(6) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			w := &walk{
				rig:    newRig(t, setup{served: modelCommunities[2:], noSocket: seed > 0}),
				random: rand.New(rand.NewPCG(seed, 0)),
				seen:   seen,
			}
			for range 700 {
				w.step()
			}
		})
	}
	for name := range callsByID {
		require.True(t, seen[fmt.Sprint(name, nil)], "%s never succeeded", name)
		require.True(t, seen[fmt.Sprint(name, opennotes.ErrNotFound)], "%s always found its row", name)
	}
}

// walk makes random calls on the adapter and on the model.
type walk struct {
	*rig
	model  model
	random *rand.Rand
	seen   map[string]bool // each call with each of its results
}

func (w *walk) step() {
	a := actor{community: w.random.IntN(3), user: fmt.Sprint("user", w.random.IntN(7)), moderator: w.random.IntN(8) == 0}
	who := a.identity(w.random)
	switch roll := w.random.IntN(12); {
	case roll == 0 || len(w.model.requests) == 0:
		w.flagOne(a, who)
	case roll == 1:
		require.ElementsMatch(w.t, w.model.needsNote(a), w.needsNote(who, all))
		require.ElementsMatch(w.t, w.model.needsRating(a), w.needsRating(who, all))
	default:
		names := append(slices.Sorted(maps.Keys(callsByID)), "Rate", "Rate", "Rate", "Write", "Edit")
		w.callOne(pick(w.random, names), a, who)
	}
}

func (w *walk) flagOne(a actor, who opennotes.Identity) {
	post := adapter.Post{ID: fmt.Sprint(w.random.IntN(6)), Text: pick(w.random, []string{"A claim.", "An edited claim."})}
	req, created, err := w.Flag(w.t.Context(), who, post)
	require.NoError(w.t, err)
	i := slices.IndexFunc(w.model.requests, func(r *modelRequest) bool { return r.community == a.community && r.post == post })
	require.Equal(w.t, i < 0, created)
	if created {
		w.model.requests = append(w.model.requests, &modelRequest{id: string(req.ID), community: a.community, post: post})
	} else {
		require.EqualValues(w.t, w.model.requests[i].id, req.ID)
	}
}

func (w *walk) callOne(name string, a actor, who opennotes.Identity) {
	op := callsByID[name]
	id := pick(w.random, []string{neverAnID, "junk", ""})
	want := opennotes.ErrNotFound
	var req *modelRequest
	switch {
	case w.random.IntN(15) == 0:
	case op.onRequest:
		req = pick(w.random, w.model.requests)
		id = req.id
		want = w.model.onRequest(name, a, req)
	case len(w.model.notes) > 0:
		note := pick(w.random, w.model.notes)
		id = note.id
		want = w.model.onNote(name, a, note)
	}

	w.stub.ClearCalls()
	var err error
	if name == "Write" && want == nil {
		var note *opennotes.Note
		note, err = w.Write(w.t.Context(), who, opennotes.RequestID(id), misleading, "A source.")
		require.NoError(w.t, err)
		w.model.notes = append(w.model.notes, &modelNote{id: string(note.ID), request: req, author: a.user, raters: map[string]bool{}})
	} else {
		err = op.call(w.t.Context(), w.Adapter, who, id)
	}
	require.ErrorIs(w.t, err, want, "%s by %+v", name, a)
	if want != nil && !errors.Is(want, opennotes.ErrConflict) {
		require.Empty(w.t, w.writes(), "%s by %+v", name, a)
	}
	w.seen[fmt.Sprint(name, want)] = true
}

// isHidden reports whether any revision of a request's post has been hidden.
func (m *model) isHidden(req *modelRequest) bool {
	return slices.ContainsFunc(m.requests, func(other *modelRequest) bool {
		samePost := other.post.ID == req.post.ID && other.post.ChannelID == req.post.ChannelID
		return other.hidden && other.community == req.community && samePost
	})
}
