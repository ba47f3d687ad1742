package publish_test

import (
	"context"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/publish"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

func TestTheLifeOfANote(t *testing.T) {
	s := newScene(t)
	id := s.write("p", unrated)
	s.rate(id, 4, opennotes.Helpful)
	s.poll()
	s.rate(id, 5, opennotes.Helpful)
	s.poll("show p")
	first := s.lastReply()
	assert.False(t, first.MaybeShown)
	assert.Regexp(t, "^[0-9a-f]{24}$", first.Nonce)

	s.rate(id, 9, opennotes.Helpful) // a new score alone
	s.restart()
	s.poll()

	s.edit(id, "Certainly not.")
	s.poll("edit p")
	assert.Equal(t, "Certainly not.", s.lastReply().Note.Summary)
	s.ok(s.client.Notes.Update(t.Context(), bot, id, opennotes.UpdateNoteParams{Classification: opennotes.ClassificationNotMisleading}))
	s.poll("edit p")

	s.rate(id, 9, opennotes.NotHelpful)
	s.poll("retract p")
	assert.Equal(t, "reply-p", s.lastReply().PlatformID)
	s.rate(id, 9, opennotes.Helpful)
	s.poll("show p")
	assert.NotEqual(t, first.Nonce, s.lastReply().Nonce)

	s.delete(id)
	s.poll("retract p")
	assert.Equal(t, &opennotes.Note{ID: id, RequestID: first.Request.ID, CommunityID: first.Note.CommunityID, PlatformMessageID: "p"}, s.lastReply().Note)
	s.poll()
}

func TestWhatIsLeftOut(t *testing.T) {
	s := newScene(t, func(c *publish.Config) {
		c.Skip = func(_ context.Context, n *opennotes.Note) bool { return n.Summary == "Fine." }
	})
	postless, err := s.client.Notes.Create(t.Context(), bot, opennotes.CreateNoteParams{Summary: "No.", Classification: opennotes.ClassificationMisleading})
	require.NoError(t, err)
	s.set(postless.ID, helpful)
	s.writeAs(other, "theirs", helpful)
	id := s.write("p", helpful)
	s.poll("show p")
	s.edit(id, "Fine.")
	s.poll("retract p")
	s.ok(s.publisher.ForcePublish(t.Context(), bot, id))
	s.poll()
}

func TestAShowThatMayHaveGoneThroughIsSaidToHave(t *testing.T) {
	s := newScene(t)
	p, q := s.write("p", helpful), s.write("q", helpful)
	s.write("r", helpful)
	s.during = func(step string) error { return map[string]error{"show p": errDown, "show q": errDown}[step] }
	var failure *publish.NoteError
	require.ErrorAs(t, s.tryPoll("show p", "show q", "show r"), &failure)
	assert.Equal(t, p, failure.NoteID)
	assert.ErrorIs(t, failure, errDown)

	s.during = nil
	s.set(q, notHelpful)
	s.restart()
	s.poll("retract q", "show p")
	for i, again := range s.replies[3:] {
		assert.True(t, again.MaybeShown)
		assert.Equal(t, s.replies[1-i].Nonce, again.Nonce)
	}
}

func TestAStepThatMayHaveWorkedIsNotTakenForUndone(t *testing.T) {
	s := newScene(t)
	id := s.write("p", helpful)
	s.poll("show p")
	failOnce := func(string) error { s.during = nil; return errDown }

	s.edit(id, "Yes.")
	s.during = failOnce
	require.Error(t, s.tryPoll("edit p"))
	s.edit(id, "No.")
	s.poll("edit p")

	s.set(id, notHelpful)
	s.during = failOnce
	require.Error(t, s.tryPoll("retract p"))
	s.set(id, helpful)
	s.poll("retract p", "show p")
}

func TestNothingIsRetractedOnDoubt(t *testing.T) {
	const emptyList = `{"data":[],"meta":{"count":0}}`
	for name, fault := range map[string]serverstub.Fault{
		"an outage":           {Status: 503},
		"half an answer":      {Truncate: true},
		"a proxy's 404 page":  {Status: 404, Body: "<html>Not Found</html>"},
		"an unknown route":    {Status: 404, Body: `{"detail":"Not Found"}`},
		"another note's 404":  {Status: 404, Body: `{"errors":[{"status":"404","detail":"Note 1 not found"}]}`},
		"a login page":        {Status: 200, Body: "<html>Log in</html>"},
		"an empty object":     {Status: 200, Body: "{}"},
		"a gateway's refusal": {Status: 403, Body: `{"message":"Forbidden"}`},
	} {
		t.Run(name, func(t *testing.T) {
			s := newScene(t)
			s.write("p", helpful)
			s.poll("show p")
			require.NoError(t, s.stub.Inject(fault))
			require.Error(t, s.tryPoll())

			s.stub.ClearFaults()
			require.NoError(t, s.stub.Inject(serverstub.Fault{Route: "GET /notes", Status: 200, Body: emptyList}))
			s.poll() // the note itself says that it is helpful
			fault.Route = "GET /notes/{id}"
			require.NoError(t, s.stub.Inject(fault))
			require.Error(t, s.tryPoll())
		})
	}
}

func TestAReplyIsRetractedThoughItsRequestIsGoneToo(t *testing.T) {
	s := newScene(t)
	s.write("p", helpful)
	s.poll("show p")
	s.stub.Reset()
	s.poll("retract p")
}

func TestTheRecordsIDsServeOnceTheRequestIsCleared(t *testing.T) {
	s := newScene(t)
	dismissed, edited, deleted := s.write("dismissed", helpful), s.write("edited", helpful), s.write("deleted", helpful)
	unshown := s.write("unshown", unrated)
	s.poll("show dismissed", "show edited", "show deleted")
	s.clearRequests()
	s.set(unshown, helpful)
	s.poll()

	s.ok(s.publisher.Dismiss(t.Context(), moderator, dismissed))
	s.edit(edited, "Edited.")
	s.delete(deleted)
	s.poll("retract dismissed", "retract deleted", "edit edited")
	assert.Equal(t, "edited", s.lastReply().Note.PlatformMessageID)
	s.set(edited, notHelpful)
	s.restart()
	s.poll("retract edited")
}

func TestAnEditFollowsAShowWhoseNonceMayHaveKeptAnOlderText(t *testing.T) {
	for name, tc := range map[string]struct {
		textsThatFail []string
		last          string
		want          []string
	}{
		"the text is unchanged":            {[]string{"A"}, "A", []string{"show p"}},
		"the text has changed":             {[]string{"A"}, "B", []string{"show p", "edit p"}},
		"the text has changed and is back": {[]string{"A", "B"}, "A", []string{"show p", "edit p"}},
		"the new text has failed too":      {[]string{"A", "B"}, "B", []string{"show p", "edit p"}},
	} {
		t.Run(name, func(t *testing.T) {
			s := newScene(t)
			id := s.write("p", helpful)
			s.during = func(string) error { return errDown }
			for _, text := range tc.textsThatFail {
				s.edit(id, text)
				require.Error(t, s.tryPoll("show p"))
				s.restart()
			}
			s.during = nil
			s.edit(id, tc.last)
			s.poll(tc.want...)
			s.poll()
		})
	}
}

func TestAChangedNoteIsTriedAgainAtOnce(t *testing.T) {
	for _, failure := range []error{errDown, publish.ErrPermanent} {
		s := newScene(t, func(c *publish.Config) { c.Interval = time.Hour })
		id := s.write("p", unrated)
		s.rate(id, 5, opennotes.Helpful)
		s.during = func(string) error { return failure }
		require.Error(t, s.tryPoll("show p"))
		s.rate(id, 6, opennotes.Helpful) // a new score is no change
		require.Error(t, s.tryPoll())

		s.edit(id, "Edited.")
		require.Error(t, s.tryPoll("show p"))
		for range 2 { // a moderator who has unlocked the thread clicks again
			s.ok(s.publisher.ForcePublish(t.Context(), moderator, id))
			require.Error(t, s.tryPoll("show p"))
			s.rate(id, 6, opennotes.NotHelpful) // nor is scoring that overwrites the ruling
			require.Error(t, s.tryPoll())
		}
		require.NoError(t, s.publisher.Refresh(t.Context(), bot, "p"))
		require.Error(t, s.tryPoll("show p"))
		require.Error(t, s.tryPoll())
	}
}

func TestSkipTakesDownAReplyWhoseEditHasFailedForGood(t *testing.T) {
	skipping := false
	s := newScene(t, func(c *publish.Config) {
		c.Skip = func(context.Context, *opennotes.Note) bool { return skipping }
	})
	id := s.write("p", helpful)
	s.poll("show p")
	s.edit(id, "Edited.")
	s.during = func(string) error { return publish.ErrPermanent }
	require.Error(t, s.tryPoll("edit p"))
	skipping = true
	require.Error(t, s.tryPoll("retract p"))
	require.Error(t, s.tryPoll())
}

func TestASkipThatPanicsFailsOnlyItsNote(t *testing.T) {
	s := newScene(t, func(c *publish.Config) {
		c.Skip = func(_ context.Context, n *opennotes.Note) bool {
			if n.PlatformMessageID == "bad" {
				panic("boom")
			}
			return false
		}
	})
	s.write("bad", helpful)
	s.write("good", helpful)
	assert.ErrorContains(t, s.tryPoll("show good"), "boom")
}

func TestRefreshShowsAPostsRepliesAgain(t *testing.T) {
	s := newScene(t)
	s.write("p", helpful)
	s.write("q", helpful)
	s.write("unshown", unrated)
	s.poll("show p", "show q")
	s.stub.ClearCalls()
	for _, post := range []string{"p", " p ", "unshown", "unknown"} {
		require.NoError(t, s.publisher.Refresh(t.Context(), bot, post))
	}
	assert.Zero(t, s.stub.CallCount(""))

	require.NoError(t, s.stub.Inject(serverstub.Fault{Status: 400, Times: 1}))
	require.Error(t, s.tryPoll())
	s.poll("edit p")
	s.poll()

	assert.ErrorIs(t, s.publisher.Refresh(t.Context(), bot, " "), opennotes.ErrInvalidArgument)
	assert.ErrorContains(t, s.publisher.Refresh(t.Context(), other, "p"), "does not serve")
}

func TestAConfigThatCouldNotWorkIsRefused(t *testing.T) {
	for _, change := range []func(*publish.Config){
		func(c *publish.Config) { c.Store = nil }, func(c *publish.Config) { c.Retract = nil },
		func(c *publish.Config) { c.Identity.Scope = "" }, func(c *publish.Config) { c.CallsPerMinute = -1 },
		func(c *publish.Config) { c.MinScore = 101 }, func(c *publish.Config) { c.MinScore = -1 },
		func(c *publish.Config) { c.Communities = func() []opennotes.Identity { return nil } },
	} {
		config := newScene(t).config
		change(&config)
		_, err := publish.NewPublisher(config)
		assert.ErrorIs(t, err, opennotes.ErrInvalidArgument)
	}
}
