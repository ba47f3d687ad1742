package adaptertest

import (
	"crypto/rand"
	"encoding/hex"
	"time"

	"github.com/google/uuid"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/adapter"
)

// The ids, nonces and texts are random, so that a platform that remembers an earlier run
// takes nothing for a repeat.

// newAnnouncement returns the message of a new note on the trial's post, yet to be posted.
func (t *trial) newAnnouncement() adapter.Message {
	now := time.Now().UTC()
	note := &opennotes.Note{
		ID:                opennotes.NoteID(uuid.NewString()),
		RequestID:         opennotes.RequestID(uuid.NewString()),
		CommunityID:       opennotes.CommunityID(uuid.NewString()),
		AuthorID:          opennotes.ProfileID(uuid.NewString()),
		Summary:           newSummary(),
		Classification:    opennotes.ClassificationMisleading,
		PlatformMessageID: t.post.ID,
		PlatformChannelID: t.post.ChannelID,
		CreatedAt:         now,
		UpdatedAt:         now,
	}
	return asAnnouncement(adapter.Message{Nonce: newNonce(), Post: t.post, Note: note})
}

func (t *trial) newReply() adapter.Message { return asReply(t.newAnnouncement()) }

func asAnnouncement(m adapter.Message) adapter.Message {
	m = clone(m)
	m.Announcement = true
	m.Note.Status = opennotes.NoteNeedsMoreRatings
	m.Note.RatingsCount = 0
	m.Note.HelpfulnessScore = 0
	return m
}

func asReply(m adapter.Message) adapter.Message {
	m = clone(m)
	m.Announcement = false
	m.Note.Status = opennotes.NoteRatedHelpful
	m.Note.RatingsCount = 5
	m.Note.HelpfulnessScore = 86
	return m
}

func withNewText(m adapter.Message) adapter.Message {
	m = clone(m)
	m.Note.Summary = newSummary()
	return m
}

// withoutID returns m as the SDK knows it when the answer to Put was lost.
func withoutID(m adapter.Message) adapter.Message {
	m.ID = ""
	return m
}

func ofDeletedNote(m adapter.Message) adapter.Message {
	m.Note = &opennotes.Note{
		ID:                m.Note.ID,
		RequestID:         m.Note.RequestID,
		PlatformMessageID: m.Note.PlatformMessageID,
		PlatformChannelID: m.Note.PlatformChannelID,
	}
	return m
}

// newSummary returns only letters, digits and spaces, which no markup escapes.
func newSummary() string { return "The source says otherwise on page " + randomHex(4) }

func newNonce() string { return randomHex(12) }

func randomHex(bytes int) string {
	random := make([]byte, bytes)
	rand.Read(random)
	return hex.EncodeToString(random)
}
