package adapter

import (
	"context"

	"github.com/opennotes-ai/opennotes-go"
)

// hiddenPosts is what the server's actions say is off the platform, or what a moderator has
// just asked to take off. A mere proposal by another program is neither.
type hiddenPosts struct {
	requests map[opennotes.RequestID]bool
	posts    map[address]bool // only a moderator's actions name their post; for others it would take a call each
}

func (h hiddenPosts) has(at address) bool {
	return h.requests[at.request] || h.posts[address{postID: at.postID, channelID: at.channelID}]
}

func (m *member) hiddenPosts(ctx context.Context) (hiddenPosts, error) {
	hidden := hiddenPosts{requests: map[opennotes.RequestID]bool{}, posts: map[address]bool{}}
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
		if at := addressInEvidence(action); at.postID != "" {
			hidden.posts[address{postID: at.postID, channelID: at.channelID}] = true
		}
	}
	return hidden, nil
}
