package adapter

import (
	"context"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/above/loop"
	"github.com/opennotes-ai/opennotes-go/moderation"
)

// One post id in two channels may be a post that has moved, or two posts on a platform that
// numbers them within each channel. Only the platform knows, so it is asked where each is now.

// communityPost is a post's stored id within its community, whatever its channel.
type communityPost struct {
	community loop.Key
	storedID  string
}

func communityPostOf(who opennotes.Identity, post Post) communityPost {
	return communityPost{loop.KeyOf(who), shorten(post.ID)}
}

// address is where a request says that its post is, in the ids that the server stores.
type address struct {
	request   opennotes.RequestID
	postID    string
	channelID string
}

func addressOf(post Post) address {
	return address{postID: shorten(post.ID), channelID: shorten(post.ChannelID)}
}

func addressOfNote(note *opennotes.Note) address {
	return address{note.RequestID, note.PlatformMessageID, note.PlatformChannelID}
}

func addressOfRequest(req *opennotes.Request) address {
	return address{req.ID, req.PlatformMessageID, req.PlatformChannelID}
}

func addressOfRecord(r moderation.Record) address { return address{r.RequestID, r.PostID, r.ChannelID} }

// matches reports whether two addresses plainly name one post. An unknown channel matches any.
func (a address) matches(b address) bool {
	bothKnown := a.channelID != "" && b.channelID != ""
	return a.postID == b.postID && (!bothKnown || a.channelID == b.channelID)
}

// postAt returns an address's ids in full. That takes a call only if one of them is a digest.
func (b *bridge) postAt(ctx context.Context, at address) (Post, error) {
	if !isShortened(at.postID) && !isShortened(at.channelID) {
		return Post{ID: at.postID, ChannelID: at.channelID}, nil
	}
	req, err := b.options.Client.Requests.Get(ctx, botOf(ctx), at.request)
	return PostOf(req), err
}

// channelNow returns the channel that a post is in, or "" if the platform does not show it.
func (b *bridge) channelNow(ctx context.Context, post Post) (string, error) {
	now, err := b.read(ctx, post)
	if isOutOfReach(err) {
		return "", nil
	}
	return now.ChannelID, err
}

// onPost returns the rows that are about a post. Without a bridge, a post cannot move.
func onPost[Row any](ctx context.Context, b *bridge, post Post, rows []Row, addressOfRow func(Row) address) ([]Row, error) {
	var found, elsewhere []Row
	here := addressOf(post)
	for _, row := range rows {
		switch at := addressOfRow(row); {
		case at.matches(here):
			found = append(found, row)
		case at.postID == here.postID:
			elsewhere = append(elsewhere, row)
		}
	}
	if b == nil || len(elsewhere) == 0 {
		return found, nil
	}

	channel, err := b.channelNow(ctx, post)
	if err != nil {
		return nil, err
	}
	// A hidden post may read as gone. Two that both do are taken for one, for want of a better match.
	if channel == "" && len(found) > 0 {
		return found, nil
	}
	for _, row := range elsewhere {
		other, err := b.postAt(ctx, addressOfRow(row))
		if err != nil {
			return nil, err
		}
		otherChannel, err := b.channelNow(ctx, other)
		if err != nil {
			return nil, err
		}
		if otherChannel == channel {
			found = append(found, row)
		}
	}
	return found, nil
}

// onSamePost is the publisher's SamePost. If the platform cannot say, no message can be
// posted either, and the next sync asks again.
func (b *bridge) onSamePost(ctx context.Context, one, other *opennotes.Note) bool {
	post, err := b.postAt(ctx, addressOfNote(one))
	if err != nil {
		return false
	}
	same, _ := onPost(ctx, b, post, []*opennotes.Note{other}, addressOfNote)
	return len(same) > 0
}
