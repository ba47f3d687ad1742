package discord

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"

	"github.com/bwmarrin/discordgo"
)

var errBadToken = errors.New("the token was refused; check DISCORD_TOKEN")

// refusal is an answer that is no success. One from a proxy has only its status.
type refusal struct {
	status  int
	Code    int    `json:"code"`
	Message string `json:"message"`
}

func newRefusal(status int, body []byte) *refusal {
	r := &refusal{status: status}
	_ = json.Unmarshal(body, r) // a proxy's page is no JSON
	return r
}

func (r *refusal) Error() string {
	text := fmt.Sprintf("status %d, code %d, %q", r.status, r.Code, r.Message)
	if errors.Is(r, errBadToken) {
		return text + ": " + errBadToken.Error()
	}
	return text
}

func (r *refusal) Is(target error) bool {
	return target == errBadToken && r.status == http.StatusUnauthorized
}

// hasCode reports whether Discord refused a call with one of these error codes.
func hasCode(err error, codes ...int) bool {
	var r *refusal
	return errors.As(err, &r) && slices.Contains(codes, r.Code)
}

// IsGone takes only Discord's own word for it: a bare 404 may be a proxy's.
func IsGone(err error) bool {
	return hasCode(err, discordgo.ErrCodeUnknownMessage, discordgo.ErrCodeUnknownChannel)
}

// NeedsTwoFactor reports whether a guild refused to let the bot moderate, because it demands
// two-factor authentication and the account that owns the application has none.
func NeedsTwoFactor(err error) bool { return hasCode(err, codeTwoFactorRequired) }

const codeTwoFactorRequired = 60003

// temporaryCodes are refusals that end by themselves, whatever their status.
var temporaryCodes = []int{
	20016,  // slow mode
	20028,  // the channel's write limit
	20029,  // the guild's write limit
	30046,  // too many edits of old messages
	40004,  // sending is disabled for now
	40333,  // Cloudflare is blocking the bot
	160006, // too many active threads to unarchive one
}

// IsLasting reports whether Discord will refuse the same call until someone changes
// something: a missing permission, a locked or archived thread, a system message, a
// blocked text, a deleted channel.
func IsLasting(err error) bool {
	var r *refusal
	if !errors.As(err, &r) || hasCode(err, temporaryCodes...) {
		return false
	}
	switch r.status {
	case http.StatusBadRequest, http.StatusForbidden:
		return r.Message != "" // or else it is a proxy's
	case http.StatusNotFound:
		return r.Code != 0
	}
	return false
}
