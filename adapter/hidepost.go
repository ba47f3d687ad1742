package adapter

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/moderation"
)

// HidePost records a moderator's decision to hide a post, flagged or not, and Run carries it
// out within seconds. It reads only the post's ID and ChannelID, and sends none of its text
// to the server. It fails unless the platform is a [Hider].
//
// Hiding again acts again, as after the platform refused or the post came back into view.
func (a *Adapter) HidePost(ctx context.Context, who opennotes.Identity, post Post) error {
	return a.moderatePost(ctx, who, post, OpHide)
}

// UnhidePost lifts the hides of every revision of a post. Run then brings back the post and
// its messages. It fails if the post is not hidden, if a review has confirmed one of its
// hides, or unless the platform is an [Unhider].
func (a *Adapter) UnhidePost(ctx context.Context, who opennotes.Identity, post Post) error {
	return a.moderatePost(ctx, who, post, OpUnhide)
}

func (a *Adapter) moderatePost(ctx context.Context, who opennotes.Identity, post Post, op Op) error {
	m, err := a.member(ctx, who)
	if err != nil {
		return err
	}
	defer m.report()
	at, err := m.post(ctx, post.trimmed())
	if err != nil {
		return err
	}
	if err := m.mayHide(ctx, op, at); err != nil {
		return err
	}
	if op == OpHide {
		_, err = m.hidePost(ctx, at.post, nil)
	} else {
		err = m.unhidePost(ctx, at.post)
	}
	if err != nil {
		return err
	}
	m.did(op, at.post, "")
	return nil
}

// mayHide makes the checks of OpHide and OpUnhide.
func (m *member) mayHide(ctx context.Context, op Op, at sighting) error {
	onlyModerators, cannot := CodeOnlyModeratorHides, CodeCannotHide
	if op == OpUnhide {
		onlyModerators, cannot = CodeOnlyModeratorUnhides, CodeCannotUnhide
	}
	worker := m.adapter.config.Worker
	switch {
	case !isModerator(m.who):
		return refusal(onlyModerators)
	case worker == nil:
		return coded(cannot, errors.New("adapter: nothing would hide the post: give the Platform a Hide method, or set Config.Worker"))
	case !worker.Serves(m.who):
		return coded(cannot, notServed("moderation", m.who))
	case op == OpUnhide && !m.canUnhide():
		return coded(cannot, errors.New("adapter: nothing would bring the post back: give the Platform an Unhide method"))
	}
	return m.allow(ctx, Attempt{Who: m.who, Op: op, Post: at.post})
}

// hidePost makes a new action, unless a moderator's is still to be carried out. So the worker
// acts again, even after a crash, and each action's evidence names the right moderator.
//
// The action goes on the post's own request if one awaits a note, which then leaves the
// queue. Otherwise it gets a request of its own. The caller may know the request.
func (m *member) hidePost(ctx context.Context, post Post, flagged *opennotes.Request) (*opennotes.Action, error) {
	worker := m.adapter.config.Worker
	_, unlock, err := m.adapter.postLocks.take(ctx, communityPostOf(m.who, post), exclusive)
	if err != nil {
		return nil, err
	}
	defer unlock()
	hides, err := m.knownHidesOn(ctx, post)
	if err != nil {
		return nil, err
	}
	if i := slices.IndexFunc(hides, knownHide.isStillToDo); i >= 0 {
		worker.WakeForAction(m.who, hides[i].action.ID)
		return hides[i].action, nil
	}

	defer worker.WakeFor(m.who)
	if flagged == nil {
		flagged, err = m.pendingRequestOf(ctx, post)
		if err != nil {
			return nil, err
		}
	}
	if flagged != nil {
		for _, tier := range freeTiers(hides, flagged.ID) {
			action, err := m.createHide(ctx, flagged, tier)
			if !tierMayBeTaken(err) {
				return action, err
			}
		}
	}
	req, err := m.adapter.client.Requests.Create(ctx, m.who, hideOnlyParams(post, m.who))
	if err != nil {
		return nil, err
	}
	return m.createHide(ctx, req, opennotes.TierImmediate)
}

// freeTiers returns the tiers of a request that none of the hides has taken.
func freeTiers(hides []knownHide, id opennotes.RequestID) []opennotes.ActionTier {
	return slices.DeleteFunc(slices.Clone(tiers), func(tier opennotes.ActionTier) bool {
		return slices.ContainsFunc(hides, func(h knownHide) bool { return h.action.RequestID == id && h.action.Tier == tier })
	})
}

// pendingRequestOf searches the newest requests that await a note. The server has no filter
// by post, and one that is missed only makes NeedsNote read one more row.
func (m *member) pendingRequestOf(ctx context.Context, post Post) (*opennotes.Request, error) {
	filter := opennotes.RequestFilter{Status: opennotes.RequestPending}
	page, err := m.adapter.client.Requests.List(ctx, m.who, filter, opennotes.PageParams{Size: pageSize})
	if err != nil {
		return nil, err
	}
	for _, req := range page.Items {
		if addressOfRequest(req).matches(addressOf(post)) && !isOnlyForAHide(req) {
			return req, nil
		}
	}
	return nil, nil
}

// hideOnlyPrefix marks a request that exists only because an action needs one. It is stored for good.
const hideOnlyPrefix = externalIDPrefix + "hide:"

func isOnlyForAHide(req *opennotes.Request) bool {
	return strings.HasPrefix(req.ExternalID, hideOnlyPrefix)
}

func hideOnlyParams(post Post, who opennotes.Identity) opennotes.CreateRequestParams {
	params := Post{ID: post.ID, ChannelID: post.ChannelID, Text: "A moderator has hidden this post."}.requestParams(who)
	params.ExternalID = hideOnlyPrefix + rand.Text()
	return params
}

// towardsOverturned gives the next move that lifts a hide. To dismiss a proposal would be
// final, and would use up one of its request's two tiers.
var towardsOverturned = moves{
	opennotes.ActionProposed:    opennotes.ActionApplied,
	opennotes.ActionUnderReview: opennotes.ActionApplied,
	opennotes.ActionApplied:     opennotes.ActionOverturned,
	opennotes.ActionRetroReview: opennotes.ActionOverturned,
}

func (m *member) unhidePost(ctx context.Context, post Post) error {
	_, unlock, err := m.adapter.postLocks.take(ctx, communityPostOf(m.who, post), exclusive)
	if err != nil {
		return err
	}
	defer unlock()
	hides, err := m.knownHidesOn(ctx, post)
	if err != nil {
		return err
	}
	// One that has been lifted, and is not undone yet, is tried again.
	hides = slices.DeleteFunc(hides, func(h knownHide) bool { return !stands(h.action) && h.phase == "" })
	isFinal := func(h knownHide) bool { return h.action.State == opennotes.ActionConfirmed }
	switch {
	case len(hides) == 0:
		return failure(opennotes.ErrConflict, CodeNotHidden)
	case slices.ContainsFunc(hides, isFinal):
		return failure(opennotes.ErrConflict, CodeHideIsFinal)
	}
	for _, h := range hides {
		defer m.adapter.config.Worker.WakeForAction(m.who, h.action.ID)
		lifted, err := m.moveAlong(ctx, h.action, towardsOverturned)
		if err != nil {
			return err
		}
		if stands(lifted) {
			return errMovedByOthers(lifted)
		}
	}
	return nil
}

// knownHide is a hide, with how far the worker has come with it.
type knownHide struct {
	action *opennotes.Action
	at     address
	phase  moderation.Phase // "" unless it is started or applied
}

func (h knownHide) isStillToDo() bool {
	return ByModerator(h.action) && stands(h.action) && h.phase != moderation.PhaseApplied
}

// knownHidesOn returns a post's hides in any state: the moderators', whose evidence names the post,
// and those of other programs that the worker has begun.
func (m *member) knownHidesOn(ctx context.Context, post Post) ([]knownHide, error) {
	records, err := m.adapter.config.Worker.Hides(ctx, m.who, shorten(post.ID))
	if err != nil {
		return nil, fmt.Errorf("adapter: %w", err)
	}
	var hides []knownHide
	for action, err := range m.adapter.client.Actions.All(ctx, m.who, opennotes.ActionFilter{}) {
		if err != nil {
			return nil, err
		}
		h := knownHide{action: action, at: addressInEvidence(action)}
		if i := slices.IndexFunc(records, func(r moderation.Record) bool { return r.ActionID == action.ID }); i >= 0 {
			h.at, h.phase = addressOfRecord(records[i]), records[i].Phase
		}
		if action.Type == opennotes.ActionTypeHide && !m.workerIgnores(h) {
			hides = append(hides, h)
		}
	}
	ctx, b := m.asBot(ctx)
	return onPost(ctx, b, post, hides, func(h knownHide) address { return h.at })
}
