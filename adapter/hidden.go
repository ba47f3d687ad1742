package adapter

import (
	"context"
	"net/url"

	"github.com/opennotes-ai/opennotes-go"
)

// postKey names a post over all its revisions. It is "" for a request without a post's id.
type postKey string

// postKeyOf takes the ids as the server stores them, which requests and notes both have.
func postKeyOf(platformChannelID, platformMessageID string) postKey {
	if platformMessageID == "" {
		return ""
	}
	return postKey(url.PathEscape(platformChannelID) + "/" + url.PathEscape(platformMessageID))
}

// hiddenPosts is what is off the platform, or what a moderator has just asked to take off.
// A mere proposal by another program is neither.
type hiddenPosts struct {
	requests map[opennotes.RequestID]bool
	posts    map[postKey]bool // only Hide's actions name their post; for others it would take a call each
}

func (h hiddenPosts) has(at place) bool { return h.requests[at.request] || h.posts[at.post] }

func (m *member) hiddenPosts(ctx context.Context) (hiddenPosts, error) {
	hidden := hiddenPosts{requests: map[opennotes.RequestID]bool{}, posts: map[postKey]bool{}}
	if m.adapter.config.Worker == nil {
		return hidden, nil
	}
	for action, err := range m.adapter.client.Actions.All(ctx, m.who, opennotes.ActionFilter{}) {
		if err != nil {
			return hiddenPosts{}, err
		}
		removes := action.Type == opennotes.ActionTypeHide || action.Type == opennotes.ActionTypeDelete
		decided := action.State != opennotes.ActionProposed || ByModerator(action)
		if !removes || !decided || !stands(action) {
			continue
		}
		hidden.requests[action.RequestID] = true
		post, _ := action.Evidence[keyPost].(string)
		if post != "" && ByModerator(action) {
			hidden.posts[postKey(post)] = true
		}
	}
	return hidden, nil
}
