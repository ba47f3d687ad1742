package tests

import (
	"context"

	"github.com/opennotes-ai/opennotes-go"
)

type safety int

const (
	read safety = iota
	repeatable
	sentOnce
)

type operation struct {
	route  string
	safety safety
	run    func(context.Context, *opennotes.Client, opennotes.Identity) (any, error)
}

func (op operation) call(ctx context.Context, c *opennotes.Client, who opennotes.Identity) error {
	return errOf(op.run(ctx, c, who))
}

// operations holds a call for every route, with ids given so that none needs a
// look-up. Tests that apply to all of them range over it. Communities.Score takes no
// id, so those tests use a client that knows dana's community: see learnCommunity.
var operations = func() map[string]operation {
	type (
		ctx = context.Context
		c   = *opennotes.Client
		who = opennotes.Identity
	)
	const api, hooks = "/api/public/v1", "/api/v1/webhooks"
	note := func(on opennotes.RequestID) opennotes.CreateNoteParams {
		params := noteOn(on)
		params.AuthorID, params.CommunityID = noID, noID
		return params
	}
	hook := opennotes.RegisterWebhookParams{URL: "http://127.0.0.1:9/hook", Secret: opennotes.NewSecret("hook-secret")}
	raw := func(call opennotes.RawCall) func(ctx, c, who) (any, error) {
		return func(ctx ctx, c c, who who) (any, error) {
			var out any
			err := c.Do(ctx, who, call, &out)
			return out, err
		}
	}
	return map[string]operation{
		"Requests.List": {"GET " + api + "/requests", read, func(ctx ctx, c c, who who) (any, error) {
			return c.Requests.List(ctx, who, opennotes.RequestFilter{AllCommunities: true}, opennotes.PageParams{})
		}},
		"Requests.Create": {"POST " + api + "/requests", repeatable, func(ctx ctx, c c, who who) (any, error) { return c.Requests.Create(ctx, who, post("p")) }},
		"Requests.Get":    {"GET " + api + "/requests/{id}", read, func(ctx ctx, c c, who who) (any, error) { return c.Requests.Get(ctx, who, noID) }},
		"Requests.Update": {"PATCH " + api + "/requests/{id}", repeatable, func(ctx ctx, c c, who who) (any, error) {
			return c.Requests.Update(ctx, who, noID, opennotes.UpdateRequestParams{UnlinkNote: true})
		}},
		"Requests.GenerateNote": {"POST " + api + "/requests/{id}/ai-notes", sentOnce, func(ctx ctx, c c, who who) (any, error) {
			return c.Requests.GenerateNote(ctx, who, noID)
		}},
		"Notes.List": {"GET " + api + "/notes", read, func(ctx ctx, c c, who who) (any, error) {
			return c.Notes.List(ctx, who, opennotes.NoteFilter{AllCommunities: true}, opennotes.PageParams{})
		}},
		"Notes.Create":                   {"POST " + api + "/notes", repeatable, func(ctx ctx, c c, who who) (any, error) { return c.Notes.Create(ctx, who, note(noID)) }},
		"Notes.Create without a request": {"", sentOnce, func(ctx ctx, c c, who who) (any, error) { return c.Notes.Create(ctx, who, note("")) }},
		"Notes.Get":                      {"GET " + api + "/notes/{id}", read, func(ctx ctx, c c, who who) (any, error) { return c.Notes.Get(ctx, who, noID) }},
		"Notes.Update": {"PATCH " + api + "/notes/{id}", repeatable, func(ctx ctx, c c, who who) (any, error) {
			return c.Notes.Update(ctx, who, noID, opennotes.UpdateNoteParams{Summary: "x"})
		}},
		"Notes.Delete":       {"DELETE " + api + "/notes/{id}", repeatable, func(ctx ctx, c c, who who) (any, error) { return nil, c.Notes.Delete(ctx, who, noID) }},
		"Notes.ForcePublish": {"POST " + api + "/notes/{id}/force-publish", repeatable, func(ctx ctx, c c, who who) (any, error) { return c.Notes.ForcePublish(ctx, who, noID) }},
		"Notes.Dismiss":      {"POST " + api + "/notes/{id}/dismiss", repeatable, func(ctx ctx, c c, who who) (any, error) { return c.Notes.Dismiss(ctx, who, noID) }},
		"Ratings.Create": {"POST " + api + "/ratings", repeatable, func(ctx ctx, c c, who who) (any, error) {
			return c.Ratings.Create(ctx, who, opennotes.CreateRatingParams{NoteID: noID, RaterID: noID, Helpfulness: opennotes.Helpful})
		}},
		"Ratings.Update": {"PUT " + api + "/ratings/{id}", repeatable, func(ctx ctx, c c, who who) (any, error) {
			return c.Ratings.Update(ctx, who, noID, opennotes.Helpful)
		}},
		"Ratings.List":  {"GET " + api + "/notes/{id}/ratings", read, func(ctx ctx, c c, who who) (any, error) { return c.Ratings.List(ctx, who, noID) }},
		"Ratings.Stats": {"GET " + api + "/notes/{id}/ratings/stats", read, func(ctx ctx, c c, who who) (any, error) { return c.Ratings.Stats(ctx, who, noID) }},
		"Profiles.Lookup": {"GET " + api + "/user-profiles/lookup", read, func(ctx ctx, c c, who who) (any, error) {
			return c.Profiles.Lookup(ctx, who, opennotes.LookupProfileParams{})
		}},
		"Profiles.ID": {"", read, func(ctx ctx, c c, who who) (any, error) { return c.Profiles.ID(ctx, who) }},
		"Communities.Score": {"POST /api/v2/community-servers/{id}/score", repeatable, func(ctx ctx, c c, who who) (any, error) {
			return nil, c.Communities.Score(ctx, who)
		}},
		"Communities.Lookup": {"GET " + api + "/community-servers/lookup", read, func(ctx ctx, c c, who who) (any, error) {
			return c.Communities.Lookup(ctx, who, opennotes.LookupCommunityParams{})
		}},
		"Communities.Get": {"GET " + api + "/community-servers/{id}", read, func(ctx ctx, c c, who who) (any, error) { return c.Communities.Get(ctx, who, noID) }},
		"Communities.Register": {"POST /api/v1/community-servers", repeatable, func(ctx ctx, c c, who who) (any, error) {
			return c.Communities.Register(ctx, who, opennotes.RegisterCommunityParams{Name: "Gardening"})
		}},
		"Communities.Rename": {"PATCH /api/v1/community-servers/{id}/name", repeatable, func(ctx ctx, c c, who who) (any, error) {
			return nil, c.Communities.Rename(ctx, who, "Gardening")
		}},
		"Ratings.Thresholds": {"GET /api/v1/config/rating-thresholds", read, func(ctx ctx, c c, who who) (any, error) { return c.Ratings.Thresholds(ctx, who) }},
		"Actions.Create": {"POST /api/v2/moderation-actions", repeatable, func(ctx ctx, c c, who who) (any, error) {
			return c.Actions.Create(ctx, who, opennotes.CreateActionParams{RequestID: noID, CommunityID: noID, Type: opennotes.ActionTypeHide})
		}},
		"Actions.List": {"GET " + api + "/moderation-actions", read, func(ctx ctx, c c, who who) (any, error) {
			return c.Actions.List(ctx, who, opennotes.ActionFilter{AllCommunities: true}, opennotes.OffsetParams{})
		}},
		"Actions.Get": {"GET " + api + "/moderation-actions/{id}", read, func(ctx ctx, c c, who who) (any, error) { return c.Actions.Get(ctx, who, noID) }},
		"Actions.Move": {"PATCH /api/v2/moderation-actions/{id}", repeatable, func(ctx ctx, c c, who who) (any, error) {
			return c.Actions.Move(ctx, who, noID, opennotes.MoveActionParams{State: opennotes.ActionApplied})
		}},
		"Webhooks.Register": {"POST " + hooks + "/register", sentOnce, func(ctx ctx, c c, who who) (any, error) { return c.Webhooks.Register(ctx, who, hook) }},
		"Webhooks.List":     {"GET " + hooks + "/by-community/{id}", read, func(ctx ctx, c c, who who) (any, error) { return c.Webhooks.List(ctx, who) }},
		"Webhooks.Update": {"PUT " + hooks + "/{id}", repeatable, func(ctx ctx, c c, who who) (any, error) {
			return c.Webhooks.Update(ctx, who, noID, opennotes.UpdateWebhookParams{Secret: hook.Secret})
		}},
		"Webhooks.Delete":        {"DELETE " + hooks + "/{id}", repeatable, func(ctx ctx, c c, who who) (any, error) { return nil, c.Webhooks.Delete(ctx, who, noID) }},
		"Do, a read":             {"/", read, raw(opennotes.RawCall{Path: "/api/v2/x"})},
		"Do, a write":            {"", sentOnce, raw(opennotes.RawCall{Method: "PUT", Path: "/api/v2/x"})},
		"Do, a repeatable write": {"", repeatable, raw(opennotes.RawCall{Method: "POST", Path: "/api/v2/x", Repeatable: true})},
	}
}()
