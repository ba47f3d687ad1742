package publish_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/publish"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

func TestTakingOverFromAnotherAdapter(t *testing.T) {
	start := time.Now().Truncate(time.Second)
	s := newScene(t, func(c *publish.Config) { c.HandledBefore = start })
	s.stub.SetTime(start.Add(-time.Hour))
	old, waiting, ruled := s.write("old", helpful), s.write("waiting", unrated), s.write("ruled", helpful)
	s.stub.SetTime(start)
	s.write("new", helpful)
	s.ok(s.publisher.Dismiss(t.Context(), bot, ruled))
	s.poll("retract ruled", "show new")

	s.set(waiting, helpful)
	s.poll("show waiting")
	s.set(old, notHelpful)
	s.poll("retract old")
	assert.True(t, s.lastReply().MaybeShown)
}

func TestAfterALostStoreANoteThatMayBeShownIsUnknown(t *testing.T) {
	for name, tc := range map[string]struct {
		then func(*scene, opennotes.NoteID)
		want []string
	}{
		"it is dismissed": {func(s *scene, id opennotes.NoteID) { s.ok(s.publisher.Dismiss(t.Context(), moderator, id)) }, []string{"retract p"}},
		"it is published": {func(s *scene, id opennotes.NoteID) { s.ok(s.publisher.ForcePublish(t.Context(), moderator, id)) }, []string{"show p"}},
		"it is deleted":   {(*scene).delete, []string{"retract p"}},
		"it is edited":    {func(s *scene, id opennotes.NoteID) { s.edit(id, "Edited.") }, nil},
		"it is refreshed": {func(s *scene, _ opennotes.NoteID) { require.NoError(t, s.publisher.Refresh(t.Context(), bot, "p")) }, nil},
	} {
		for _, status := range []opennotes.NoteStatus{unrated, helpful, notHelpful} {
			t.Run(name+" while "+string(status), func(t *testing.T) {
				s := newScene(t)
				id := s.write("p", unrated)
				s.ok(s.publisher.ForcePublish(t.Context(), moderator, id))
				s.poll("show p")
				s.set(id, unrated) // scoring overwrites the ruling
				s.set(id, status)
				s.restart(func(c *publish.Config) {
					c.Store = newMemoryStore()
					c.HandledBefore = time.Now().Add(time.Hour)
				})
				s.poll()
				s.restart()

				tc.then(s, id)
				s.poll(tc.want...)
				assert.Equal(t, tc.want != nil, s.lastReply().MaybeShown)
			})
		}
	}
}

func TestAVerdictThatMayHaveFlippedSinceTheOtherAdapterStoppedIsRetracted(t *testing.T) {
	stopped := time.Now().Truncate(time.Second)
	s := newScene(t, func(c *publish.Config) { c.HandledBefore = stopped })
	s.stub.SetTime(stopped.Add(-time.Hour))
	flipped := s.write("flipped", helpful)
	s.write("never shown", notHelpful)
	s.stub.SetTime(stopped.Add(time.Second))
	s.set(flipped, notHelpful)
	s.poll("retract flipped")
	assert.True(t, s.lastReply().MaybeShown)
}

// forgetServer makes the records what the release before CommunityID wrote.
func (s *scene) forgetServer() {
	store := s.config.Store.(*memoryStore)
	for id, record := range store.records {
		record.CommunityID = ""
		store.records[id] = record
	}
	s.restart()
}

func TestRecordsWithoutTheServersIDAreCheckedByTheirNotesAndPosts(t *testing.T) {
	s := newScene(t)
	p, q := s.write("p", helpful), s.write("q", helpful)
	s.poll("show p", "show q")
	right := s.client
	elsewhere := serverstub.Start(t).Client()

	s.forgetServer()
	s.restart(func(c *publish.Config) { c.Client = elsewhere })
	require.ErrorIs(t, s.tryPoll(), publish.ErrOtherServer)

	s.restart(func(c *publish.Config) { c.Client = right })
	s.poll()
	records := s.config.Store.(*memoryStore).records
	assert.NotEmpty(t, records[p].CommunityID+records[q].CommunityID, "for the next start")

	s.forgetServer()
	s.delete(p)
	s.delete(q)
	s.poll("retract p", "retract q") // the server still knows their requests
}

func TestAnEditAfterALostStoreOutlastsTheOldNonce(t *testing.T) {
	s := newScene(t, func(c *publish.Config) { c.HandledBefore = time.Now().Add(time.Hour) })
	id := s.write("p", helpful)
	s.poll()
	s.edit(id, "Edited.")
	s.poll("show p", "edit p")
}

func TestOldRecordsGainNoIDFromAServerThatDoesNotKnowThem(t *testing.T) {
	s := newScene(t)
	store := s.config.Store.(*memoryStore)
	store.records["old"] = publish.Record{NoteID: "old", Phase: publish.PhaseHidden}
	s.poll()
	assert.Empty(t, store.records["old"].CommunityID)
}
