package tests

import (
	"context"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

func (w world) communityID(who opennotes.Identity) opennotes.CommunityID {
	w.t.Helper()
	id, err := w.Communities.ID(w.t.Context(), who)
	require.NoError(w.t, err)
	return id
}

// respelt returns the same identity as the client reads it, written another way.
func respelt(who opennotes.Identity) opennotes.Identity {
	who.Platform = opennotes.Platform(" " + strings.ToUpper(string(who.Platform)))
	who.Scope += "\n"
	who.UserID = "\t" + who.UserID
	who.Username = "renamed"
	who.Moderator = true
	return who
}

func TestTheCachedIDsAreThoseOnTheRows(t *testing.T) {
	inBothModes(t, func(t *testing.T, w world) {
		sam := opennotes.Identity{Platform: opennotes.PlatformSlack, Scope: "T1", UserID: "U1"}
		writer := world{w.stub.Client(opennotes.WithScopedProfiles()), t, w.stub}
		for _, who := range []opennotes.Identity{alice, bob, olga, dana, sam} {
			note := writer.write(who, "")
			assert.Equal(t, note.CommunityID, w.communityID(who))
			author, err := w.Profiles.ID(t.Context(), who)
			require.NoError(t, err)
			assert.Equal(t, note.AuthorID, author)
		}
	}, opennotes.WithScopedProfiles())
}

// cachedCalls are the calls that need one look-up, and then none.
var cachedCalls = map[string]func(context.Context, world, opennotes.Identity) error{
	"Communities.ID": func(ctx context.Context, w world, who opennotes.Identity) error {
		return errOf(w.Communities.ID(ctx, who))
	},
	"Communities.Check": func(ctx context.Context, w world, who opennotes.Identity) error {
		own := w.stub.AddCommunity(alice.Platform, alice.Scope, "A forum") // it exists, so this only returns its id
		return w.Communities.Check(ctx, who, own)
	},
	"Profiles.ID": func(ctx context.Context, w world, who opennotes.Identity) error {
		return errOf(w.Profiles.ID(ctx, who))
	},
}

func TestACachedIDCostsOneLookup(t *testing.T) {
	for name, call := range cachedCalls {
		t.Run(name, func(t *testing.T) {
			w, ctx := newWorld(t, serverstub.Documented), t.Context()
			concurrently(50, func(int) { assert.NoError(t, call(ctx, w, alice)) })
			assert.Len(t, w.stub.Calls(), 1, "50 goroutines share it")

			assert.NoError(t, call(ctx, w, respelt(alice)))
			assert.Len(t, w.stub.Calls(), 1, "another spelling of the identity finds it")

			unusable := alice
			unusable.TrustLevel = 9
			assert.ErrorIs(t, call(ctx, w, unusable), opennotes.ErrInvalidArgument, "the cache excuses no identity")
			assert.ErrorIs(t, call(ctx, w, opennotes.Identity{}), opennotes.ErrInvalidArgument)
			assert.Len(t, w.stub.Calls(), 1)
		})
	}
}

func TestAFailedLookupIsReportedAsItIsAndNotCached(t *testing.T) {
	for name, call := range cachedCalls {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t, serverstub.Documented)
			w.inject(serverstub.Fault{Status: http.StatusServiceUnavailable})
			err := call(t.Context(), w, alice)
			assert.Equal(t, http.StatusServiceUnavailable, as[*opennotes.APIError](t, err).StatusCode)
			assert.NotErrorIs(t, err, opennotes.ErrNotFound)

			w.stub.ClearFaults()
			assert.NoError(t, call(t.Context(), w, alice))
		})
	}
}

func TestOtherCallsFillTheSameCaches(t *testing.T) {
	w := newWorld(t, serverstub.Documented)
	w.write(alice, "")
	for name, call := range cachedCalls {
		calls := w.callsDuring(func() { assert.NoError(t, call(t.Context(), w, alice)) })
		assert.Empty(t, calls, name)
	}
}

func TestCheckAcceptsEverySpellingOfTheOwnCommunity(t *testing.T) {
	w := newWorld(t, serverstub.Documented)
	own := string(w.communityID(alice))
	for name, id := range map[string]string{
		"as the server writes it": own,
		"in upper case":           strings.ToUpper(own),
		"without hyphens":         strings.ReplaceAll(own, "-", ""),
		"in braces":               "{" + own + "}",
		"as a URN":                "urn:uuid:" + own,
		"with outer whitespace":   " " + own + "\n",
	} {
		assert.NoError(t, w.Communities.Check(t.Context(), bob, opennotes.CommunityID(id)), name)
	}
}

func TestCheckRefusesEveryOtherIDInTheSameWords(t *testing.T) {
	w := newWorld(t, serverstub.Documented)
	own := w.communityID(alice)
	namesake := opennotes.Identity{Platform: opennotes.PlatformDiscord, Scope: alice.Scope, UserID: alice.UserID}
	others := map[string]opennotes.CommunityID{
		"another forum":                      w.communityID(olga),
		"the same scope on another platform": w.communityID(namesake),
		"an id that never existed":           noID,
		"a blank, as a null field decodes":   "",
		"whitespace":                         " ",
		"the platform's own id":              opennotes.CommunityID(alice.Scope),
		"the own id cut short":               own[:35],
		"the own id and more":                own + "0",
		"the own id twice":                   own + "\n" + own,
	}
	w.stub.ClearCalls()
	for name, id := range others {
		err := w.Communities.Check(t.Context(), alice, id)
		assert.ErrorIs(t, err, opennotes.ErrNotFound, name)
		assert.EqualError(t, err, `opennotes: not found in community "my-discourse-forum"`, name)
	}
	assert.Empty(t, w.stub.Calls())
}

func TestCheckFailsForAForumThatIsNotRegistered(t *testing.T) {
	w := newWorld(t, serverstub.Deployed)
	err := w.Communities.Check(t.Context(), gardener, "")
	assert.ErrorIs(t, err, opennotes.ErrNotFound)
	assert.ErrorContains(t, err, "Communities.Register")
}
