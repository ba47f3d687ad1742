package publish_test

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/publish"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var (
	bot       = opennotes.Identity{Platform: opennotes.PlatformDiscord, Scope: "guild", UserID: "bot"}
	moderator = opennotes.Identity{Platform: opennotes.PlatformDiscord, Scope: "guild", UserID: "moderator", Moderator: true}
	other     = opennotes.Identity{Platform: opennotes.PlatformDiscourse, Scope: serverstub.OtherForum, UserID: "bot"}

	errDown = errors.New("the forum is down")
)

const (
	helpful    = opennotes.NoteRatedHelpful
	notHelpful = opennotes.NoteRatedNotHelpful
	unrated    = opennotes.NoteNeedsMoreRatings
)

// memoryStore serves one community.
type memoryStore struct {
	mu      sync.Mutex
	records map[opennotes.NoteID]publish.Record
	rulings []publish.Ruling
}

func newMemoryStore() *memoryStore {
	return &memoryStore{records: map[opennotes.NoteID]publish.Record{}}
}

func (s *memoryStore) Load(context.Context, publish.Community) ([]publish.Record, []publish.Ruling, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Collect(maps.Values(s.records)), slices.Clone(s.rulings), nil
}

func (s *memoryStore) Save(_ context.Context, r publish.Record) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.records[r.NoteID] = r
	return nil
}

func (s *memoryStore) AddRuling(_ context.Context, r publish.Ruling) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.rulings = slices.Insert(s.rulings, 0, r) // a store may return them in any order
	return nil
}

// scene is a stub that scores, and a publisher whose adapter writes down what it is asked to do.
type scene struct {
	t         *testing.T
	stub      *serverstub.Server
	client    *opennotes.Client
	config    publish.Config
	publisher *publish.Publisher
	during    func(step string) error // runs inside Show and Retract

	mu       sync.Mutex
	log      []string
	replies  []*publish.Reply
	reported []error
}

func newScene(t *testing.T, changes ...func(*publish.Config)) *scene {
	stub := serverstub.Start(t, serverstub.WithMode(serverstub.Deployed), serverstub.WithScoring(), serverstub.WithFailOnFindings())
	return sceneOn(t, stub, changes...)
}

func sceneOn(t *testing.T, stub *serverstub.Server, changes ...func(*publish.Config)) *scene {
	s := &scene{t: t, stub: stub, client: stub.Client()}
	do := func(verb string, r *publish.Reply) error {
		step := verb + " " + r.Request.PlatformMessageID
		s.mu.Lock()
		s.log, s.replies = append(s.log, step), append(s.replies, r)
		s.mu.Unlock()
		if s.during == nil {
			return nil
		}
		return s.during(step)
	}
	s.config = publish.Config{
		Client: s.client, Identity: bot, Store: newMemoryStore(), Interval: time.Nanosecond,
		Show: func(_ context.Context, r *publish.Reply) (string, error) {
			if r.PlatformID != "" {
				return "", do("edit", r)
			}
			return "reply-" + r.Request.PlatformMessageID, do("show", r)
		},
		Retract: func(_ context.Context, r *publish.Reply) error { return do("retract", r) },
		OnError: func(err error) {
			s.mu.Lock()
			defer s.mu.Unlock()
			s.reported = append(s.reported, err)
		},
	}
	s.restart(changes...)
	return s
}

func (s *scene) restart(changes ...func(*publish.Config)) {
	for _, change := range changes {
		change(&s.config)
	}
	var err error
	s.publisher, err = publish.NewPublisher(s.config)
	require.NoError(s.t, err)
}

// ok fails the test for a call that failed.
func (s *scene) ok(_ *opennotes.Note, err error) {
	s.t.Helper()
	require.NoError(s.t, err)
}

func (s *scene) writeAs(who opennotes.Identity, post string, status opennotes.NoteStatus) opennotes.NoteID {
	req, err := s.client.Requests.Create(s.t.Context(), who, opennotes.CreateRequestParams{ExternalID: post, PlatformMessageID: post, Content: "A claim."})
	require.NoError(s.t, err)
	note, err := s.client.Notes.Create(s.t.Context(), who, opennotes.CreateNoteParams{RequestID: req.ID, Summary: "No.", Classification: opennotes.ClassificationMisleading})
	require.NoError(s.t, err)
	s.set(note.ID, status)
	return note.ID
}

func (s *scene) write(post string, status opennotes.NoteStatus) opennotes.NoteID {
	return s.writeAs(bot, post, status)
}

func (s *scene) set(id opennotes.NoteID, status opennotes.NoteStatus) {
	require.NoError(s.t, s.stub.SetNoteStatus(id, status))
}

// rate has the first few members rate a note, or change their ratings.
func (s *scene) rate(id opennotes.NoteID, members int, rating opennotes.Helpfulness) {
	for i := range members {
		member := bot
		member.UserID = fmt.Sprint(i)
		_, err := s.client.Ratings.Rate(s.t.Context(), member, id, rating)
		require.NoError(s.t, err)
	}
}

func (s *scene) edit(id opennotes.NoteID, text string) {
	s.ok(s.client.Notes.Update(s.t.Context(), bot, id, opennotes.UpdateNoteParams{Summary: text}))
}

func (s *scene) delete(id opennotes.NoteID) {
	require.NoError(s.t, s.client.Notes.Delete(s.t.Context(), bot, id))
}

// clearRequests is upstream's /clear.
func (s *scene) clearRequests() {
	id := s.stub.AddCommunity(bot.Platform, bot.Scope, "")
	require.NoError(s.t, s.client.Do(s.t.Context(), moderator, opennotes.RawCall{
		Method: http.MethodDelete, Path: "/api/v2/community-servers/" + string(id) + "/clear-requests", Query: url.Values{"mode": {"all"}},
	}, nil))
}

func (s *scene) reports() []error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.reported)
}

// steps returns those taken since it was last called.
func (s *scene) steps() (log []string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	log, s.log = s.log, nil
	return log
}

func (s *scene) lastReply() *publish.Reply {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.replies[len(s.replies)-1]
}

// poll expects a Poll that succeeds and takes exactly these steps.
func (s *scene) poll(want ...string) {
	s.t.Helper()
	require.NoError(s.t, s.tryPoll(want...))
}

func (s *scene) tryPoll(want ...string) error {
	s.t.Helper()
	err := s.publisher.Poll(s.t.Context())
	require.Equal(s.t, want, s.steps())
	return err
}
