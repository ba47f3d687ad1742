package main

import (
	"errors"
	"io"
	"net/http"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/bwmarrin/discordgo"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/examples/discordbot/internal/markdown"
)

// queue clicks Next to the end of a queue, and returns what each row quotes.
func (w *world) queue(who member, name string) (texts []string) {
	w.t.Helper()
	answer := w.slash(who, name)
	for clicks := 0; answer.buttons()["Next"] != ""; clicks++ {
		require.Less(w.t, clicks, 20)
		texts = append(texts, markdown.Unquote(answer.Content))
		answer = w.click(who, answer, "Next")
	}
	require.Contains(w.t, answer.Content, "No more")
	return texts
}

// flagged returns two new messages with this text: one that awaits a note, and one whose
// note, of the same text, awaits ratings.
func (w *world) flagged(who member, text string) (bare, noted stored) {
	bare = w.writeIn(who.channel, text, nil)
	w.request(who, bare)
	noted = w.writeIn(who.channel, text, nil)
	w.writeNote(who, noted, text)
	return bare, noted
}

func TestAQueueShowsOnlyWhatTheMemberCanSee(t *testing.T) {
	t.Parallel()
	w := start(t)
	w.flagged(author, "Old.")
	w.flagged(author.in(guild, otherChannel), "Private.")
	bare, noted := w.flagged(author, "Deleted.")
	w.remove(bare)
	w.remove(noted)
	bare, noted = w.flagged(author, "Hidden.")
	for _, m := range []stored{bare, noted} {
		w.hide(m)
		w.awaitHidden(m)
	}
	foreign := opennotes.CreateRequestParams{ExternalID: "x", Content: "No channel.", PlatformMessageID: "1"}
	_, _, err := w.notes.Requests.Ensure(t.Context(), observer, foreign)
	require.NoError(t, err)
	w.flagged(author, "New.")

	newcomer := reader
	newcomer.permissions &^= discordgo.PermissionReadMessageHistory
	for _, name := range []string{"needs-note", "needs-rating"} {
		assert.Equal(t, []string{"New.", "Old."}, w.queue(reader, name), name)
		assert.Equal(t, []string{"Private."}, w.queue(reader.in(guild, otherChannel), name), name)
		assert.Contains(t, w.slash(newcomer, name).Content, "Read Message History", name)
	}
	assert.Empty(t, w.queue(author, "needs-rating"), "their own notes")

	w.refuse("GET /channels/", 503, "")
	assert.Contains(t, w.slash(reader, "needs-note").Content, "went wrong", "the message may be deleted")
	w.refuse("GET /channels/", 403, `{"code":50001,"message":"Missing Access"}`)
	assert.Contains(t, w.slash(reader, "needs-note").Content, "cannot read this channel")
}

func TestNextSkipsNothingAfterARating(t *testing.T) {
	t.Parallel()
	w := start(t)
	w.flagged(author, "Older.")
	_, newer := w.flagged(author, "Newer.")
	first := w.slash(reader, "needs-rating")
	assert.Equal(t, "https://discord.com/channels/11/7/"+newer.id, first.buttons()["Go to the message"])
	w.click(reader, first, "Helpful")
	assert.Contains(t, w.click(reader, first, "Next").Content, "Older.")
	assert.Equal(t, []string{"Older."}, w.queue(reader, "needs-rating"))
}

func TestAnEditedMessageIsQueuedOnceAndNeverWithItsOldText(t *testing.T) {
	t.Parallel()
	w := start(t)
	m := w.write("My address is 1 High Street.", nil)
	w.request(reader, m)
	m = w.rewrite(m, "My address is private.")
	queued := w.slash(reader, "needs-note")
	assert.Contains(t, queued.Content, "has been edited")
	assert.NotContains(t, queued.Content, "High Street")

	w.request(reader, m)
	assert.Equal(t, []string{"My address is private."}, w.queue(reader, "needs-note"))
	w.writeNote(author, m, "A note.")
	assert.Empty(t, w.queue(reader, "needs-note"))
}

func TestAQueueReadsADeletedMessageOnceAndAnotherChannelsNever(t *testing.T) {
	t.Parallel()
	w := start(t)
	w.flagged(author, "Still here.")
	elsewhere := w.writeIn(otherChannel, "Elsewhere.", nil)
	w.request(author.in(guild, otherChannel), elsewhere)
	spam := w.write("Spam.", nil)
	w.request(author, spam)
	w.remove(spam)

	reads := func() int {
		return w.count("GET /channels/7/messages/"+spam.id) + w.count("GET /channels/8/messages/"+elsewhere.id)
	}
	before := reads()
	for range 3 {
		assert.Equal(t, []string{"Still here."}, w.queue(reader, "needs-note"))
	}
	assert.Equal(t, before+1, reads())
}

// shiftedZone changes each requested_at, as a server does whose database is not in UTC.
type shiftedZone func(time.Time) time.Time

var requestedAt = regexp.MustCompile(`("requested_at": ?")([-\dT:.]+)`)

func (shift shiftedZone) RoundTrip(r *http.Request) (*http.Response, error) {
	resp, err := http.DefaultTransport.RoundTrip(r)
	if err != nil {
		return nil, err
	}
	defer resp.Body.Close()
	body, err := io.ReadAll(resp.Body)
	shifted := requestedAt.ReplaceAllStringFunc(string(body), func(field string) string {
		const layout = "2006-01-02T15:04:05.999999"
		parts := requestedAt.FindStringSubmatch(field)
		at, parseErr := time.Parse(layout, parts[2])
		err = errors.Join(err, parseErr)
		return parts[1] + shift(at).Format(layout)
	})
	resp.Body = io.NopCloser(strings.NewReader(shifted))
	resp.ContentLength = -1
	return resp, err
}

func TestRowsAreComparedByWhenTheyWereCreated(t *testing.T) {
	t.Parallel()
	started := time.Now().UTC()
	for name, zone := range map[string]shiftedZone{
		"a zone to the west":                func(at time.Time) time.Time { return at.Add(-5 * time.Hour) },
		"a zone to the east":                func(at time.Time) time.Time { return at.Add(5 * time.Hour) },
		"clocks that go back between flags": func(at time.Time) time.Time { return started.Add(started.Sub(at)) },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w := newWorld(t)
			w.clientOptions = []opennotes.Option{opennotes.WithHTTPClient(&http.Client{Transport: zone})}
			w.startBot()
			answered := w.write("A first text.", nil)
			w.request(reader, answered)
			w.writeNote(author, w.rewrite(answered, "A newer text."), "A note.")
			w.request(reader, w.rewrite(w.write("A cliam.", nil), "Edited before."))
			after := w.write("A claim.", nil)
			w.request(reader, after)
			w.rewrite(after, "Edited after.")

			first := w.slash(reader, "needs-note")
			assert.Contains(t, first.Content, "has been edited")
			second := w.click(reader, first, "Next")
			assert.Contains(t, second.Content, "> Edited before.")
			assert.Contains(t, w.click(reader, second, "Next").Content, "No more")
		})
	}
}
