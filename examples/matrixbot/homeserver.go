package main

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"time"

	"github.com/tidwall/gjson"
	"maunium.net/go/mautrix"
	"maunium.net/go/mautrix/event"
	"maunium.net/go/mautrix/id"
)

// homeserver is the bot's Matrix account. Its methods know nothing of Open Notes.
type homeserver struct {
	*mautrix.Client
}

// connect checks the access token, and learns whose it is. The bot talks to this URL
// alone: it does no .well-known discovery, and follows no redirect.
func connect(ctx context.Context, url, token string) (homeserver, error) {
	client, err := mautrix.NewClient(url, "", token)
	if err != nil {
		return homeserver{}, fmt.Errorf("MATRIX_HOMESERVER is not a URL: %w", err)
	}
	client.Client.CheckRedirect = func(*http.Request, []*http.Request) error {
		return http.ErrUseLastResponse
	}
	// mautrix repeats a send under the same transaction id, so a retry makes no double.
	client.DefaultHTTPRetries = 3
	client.DefaultHTTPBackoff = 500 * time.Millisecond

	self, err := client.Whoami(ctx)
	if err != nil {
		return homeserver{}, fmt.Errorf("check MATRIX_HOMESERVER and MATRIX_ACCESS_TOKEN: %w", err)
	}
	client.UserID = self.UserID
	return homeserver{client}, nil
}

// query is the parameters of a call. Those that are empty are left out.
type query map[string]string

// get makes a call whose answer holds events, and does not decode it: see [roomEvent].
func (h homeserver) get(ctx context.Context, path mautrix.ClientURLPath, q query) (gjson.Result, error) {
	maps.DeleteFunc(q, func(_, value string) bool { return value == "" })
	body, err := h.MakeRequest(ctx, http.MethodGet, h.BuildURLWithQuery(path, q), nil, nil)
	if err != nil {
		return gjson.Result{}, err
	}
	answer := gjson.ParseBytes(body)
	if !answer.IsObject() { // such as a proxy's page, which would read as "no events"
		return gjson.Result{}, mautrix.HTTPError{Message: "the homeserver's answer is no JSON object"}
	}
	return answer, nil
}

// inRoom returns the path of a call about a room.
func inRoom(room id.RoomID, rest ...any) mautrix.ClientURLPath {
	return append(mautrix.ClientURLPath{"v3", "rooms", room}, rest...)
}

// send sends a message under a new transaction id. A homeserver answers a repeated id
// with the first message, whatever the second says, so an id is for one text only.
func (h homeserver) send(ctx context.Context, room id.RoomID, c content) error {
	_, err := h.SendMessageEvent(ctx, room, event.EventMessage, c)
	return err
}

// isRefusal reports whether the homeserver refused a call, and would refuse it again.
// It takes a Matrix error code, since a bare status may be a proxy's.
func isRefusal(err error) bool {
	var answer mautrix.RespError
	if !errors.As(err, &answer) {
		return false
	}
	switch answer.ErrCode {
	case mautrix.MForbidden.ErrCode, mautrix.MNotFound.ErrCode, mautrix.MTooLarge.ErrCode:
		return true
	}
	return answer.StatusCode == http.StatusBadRequest
}

// isHomeserverTrouble reports whether a call to the homeserver failed, and may yet succeed.
func isHomeserverTrouble(err error) bool {
	var failure mautrix.HTTPError
	return errors.As(err, &failure) && !isRefusal(err)
}
