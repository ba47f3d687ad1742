package adapter

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/opennotes-ai/opennotes-go"
)

// Post is a message on the platform. Its ids are the platform's own, and may be of any
// length. Outer whitespace is ignored in every field, as the server would drop it.
type Post struct {
	ID        string // required; the same for every revision of the post
	ChannelID string // empty where a community has no channels
	AuthorID  string
	Text      string // required for a flag; the server cannot store NUL, so that is left out
	PostedAt  time.Time

	// EditedAt is for a [Platform] whose Read may not see a post's text. Where Text is "",
	// the post counts as edited if this is after it was flagged.
	EditedAt time.Time
}

// The keys under which a request's Metadata holds its post. They are stored for good.
const (
	keyPostID    = "post_id"
	keyChannelID = "channel_id"
	keyAuthorID  = "author_id"
	keyPostedAt  = "posted_at"
)

// PostOf returns a request's post, with its text as it was flagged and its ids in full.
// Use it in Show, Apply and the like: the request's own fields hold only a digest of an
// id that is over 64 characters. Of a request that [Adapter.Flag] did not make, it
// returns the ID, the ChannelID and the Text. Of nil, it returns the zero Post.
func PostOf(req *opennotes.Request) Post {
	if req == nil {
		return Post{}
	}
	metadata := func(key string) string {
		text, _ := req.Metadata[key].(string)
		return text
	}
	post := Post{ID: req.PlatformMessageID, ChannelID: req.PlatformChannelID, Text: req.Content}
	if !strings.HasPrefix(req.ExternalID, externalIDPrefix) {
		return post // another program's Metadata may use the same keys for other things
	}
	post.ID = cmp.Or(metadata(keyPostID), post.ID)
	post.ChannelID = cmp.Or(metadata(keyChannelID), post.ChannelID)
	post.AuthorID = metadata(keyAuthorID)
	post.PostedAt, _ = time.Parse(time.RFC3339Nano, metadata(keyPostedAt)) // zero if there is none
	return post
}

// Edited reports whether a post that now reads text has changed since it was flagged as
// req. It is false where the flagged text is unknown, as for a request that was cleared.
func Edited(req *opennotes.Request, text string) bool {
	flagged := PostOf(req).Text
	return flagged != "" && storable(flagged) != storable(text)
}

// EditedSince is [Edited] for a post as the platform has just given it. Without its Text, it
// goes by EditedAt.
func (p Post) EditedSince(req *opennotes.Request) bool {
	if p.Text != "" {
		return Edited(req, p.Text)
	}
	return PostOf(req).Text != "" && p.EditedAt.After(req.CreatedAt)
}

// isStorable reports whether the server takes a text as it is.
func isStorable(text string) bool { return utf8.ValidString(text) && !strings.Contains(text, "\x00") }

// storable returns a post's text without what the server would drop or refuse.
func storable(text string) string {
	return trim(strings.ToValidUTF8(strings.ReplaceAll(text, "\x00", ""), "\uFFFD"))
}

// trimmed returns the post as the server would store it.
func (p Post) trimmed() Post {
	p.ID = trim(p.ID)
	p.ChannelID = trim(p.ChannelID)
	p.AuthorID = trim(p.AuthorID)
	p.Text = storable(p.Text)
	return p
}

// checkIDs refuses the ids that could not be stored and read back whole.
func (p Post) checkIDs() error {
	if p.ID == "" {
		return coded(CodeNoPostID, fmt.Errorf("%w: Post.ID is required", opennotes.ErrInvalidArgument))
	}
	for _, id := range []string{p.ID, p.ChannelID, p.AuthorID} {
		if !isStorable(id) {
			return fmt.Errorf("%w: a Post's ids must be UTF-8 without NUL", opennotes.ErrInvalidArgument)
		}
	}
	return nil
}

// requestParams describes a trimmed post to the server.
func (p Post) requestParams(who opennotes.Identity) opennotes.CreateRequestParams {
	metadata := opennotes.JSONObject{keyPostID: p.ID, keyChannelID: p.ChannelID, keyAuthorID: p.AuthorID}
	if !p.PostedAt.IsZero() {
		metadata[keyPostedAt] = p.PostedAt.UTC().Format(time.RFC3339Nano)
	}
	return opennotes.CreateRequestParams{
		ExternalID:        p.externalID(who),
		Content:           p.Text,
		PlatformMessageID: shorten(p.ID),
		PlatformChannelID: shorten(p.ChannelID),
		PlatformAuthorID:  shorten(p.AuthorID),
		PlatformTimestamp: p.PostedAt,
		Metadata:          metadata,
	}
}

const externalIDPrefix = "post:v1:"

// externalID is stored, so its form must never change. Each part is hashed as a
// netstring, so that no two lists of parts give the same bytes.
func (p Post) externalID(who opennotes.Identity) string {
	hash := sha256.New()
	for _, part := range []string{string(who.Platform), string(who.Scope), p.ChannelID, p.ID, p.Text} {
		fmt.Fprintf(hash, "%d:%s,", len(part), part)
	}
	return fmt.Sprintf("%s%x", externalIDPrefix, hash.Sum(nil))
}

const (
	maxPlatformID = 64 // characters that the server stores of a platform's id
	digestPrefix  = "sha256:"
)

// shorten returns an id that fits the server's column: the id itself, or a digest of it.
// An id that starts like a digest is digested too, so that it cannot stand for another.
// The result is stored, so its form must never change.
func shorten(id string) string {
	if utf8.RuneCountInString(id) <= maxPlatformID && !isShortened(id) {
		return id
	}
	return fmt.Sprintf("%s%.28x", digestPrefix, sha256.Sum256([]byte(id)))
}

func isShortened(id string) bool { return strings.HasPrefix(id, digestPrefix) }

// trim drops what the server drops from the ends of a text: Unicode's whitespace, and
// the four ASCII separators that Python counts as whitespace too.
func trim(text string) string {
	return strings.TrimFunc(text, func(r rune) bool {
		return unicode.IsSpace(r) || strings.ContainsRune("\x1c\x1d\x1e\x1f", r)
	})
}
