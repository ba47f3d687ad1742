package main

import (
	"encoding/json"
	"fmt"
	"strconv"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"
	"maunium.net/go/mautrix"
	"maunium.net/go/mautrix/id"
)

func TestAPowerLevelMayBeAString(t *testing.T) {
	w := newWorld(t)
	r := w.createRoom(&mautrix.ReqCreateRoom{RoomVersion: "9"})
	r.inviteBot()
	moderator := r.newMember("moderator")
	member := r.newMember("member")
	r.setLevel(w.botAccount, 50)
	r.setLevel(moderator, 50)
	r.setLevel(member, 49)
	// Synapse takes such levels only from other homeservers, and from its own past.
	for _, number := range []string{"49", "50"} {
		r.toSynapse.replace(":"+number+",", `:"`+number+`",`)
		r.toSynapse.replace(":"+number+"}", `:"`+number+`"}`)
	}
	post := r.post(member, "A claim.")

	assert.Contains(t, r.ask(member, post, "!hide").body, "moderator")
	r.ask(moderator, post, "!hide")
	r.waitFor("the post to go", func() bool { return r.isRedacted(post) })
}

func TestWhoMayRedact(t *testing.T) {
	const byOther = `{"sender": "@other:b.test", "content": {"room_version": "5"}}`
	for _, tc := range []struct {
		name, levels, create string
		want                 bool
	}{
		{"a level with spaces and a sign", `{"users": {"@a:b.test": " +050 "}}`, byOther, true},
		{"a fraction is cut off", `{"users": {"@a:b.test": 50.1}, "redact": 50.9}`, byOther, true},
		{"a fraction is not rounded up", `{"users": {"@a:b.test": 49.9}}`, byOther, false},
		{"a huge level to reach", `{"users": {"@a:b.test": 100}, "redact": ` + string(hugeNumber) + `}`, byOther, false},
		{"the default level", `{"users_default": "50"}`, byOther, true},
		{"a level that is junk", `{"users": {"@a:b.test": {}}, "redact": null}`, byOther, false},
		{"a higher level for the event", `{"users": {"@a:b.test": 50}, "events": {"m.room.redaction": "60"}}`, byOther, false},
		{"a higher level for all events", `{"users": {"@a:b.test": 50}, "events_default": 60}`, byOther, false},
		{"a member of a room without levels", ``, byOther, false},
		{"the creator of a room without levels", ``, `{"sender": "@a:b.test"}`, true},
		{"a demoted creator of an old room", `{}`, `{"sender": "@a:b.test", "content": {"room_version": "11"}}`, false},
	} {
		levels := powerLevels{content: gjson.Parse(tc.levels), create: eventIn("", gjson.Parse(tc.create))}
		assert.Equal(t, tc.want, levels.mayRedact("@a:b.test"), tc.name)
	}
}

// A user's id may hold any character that has a meaning in a gjson path.
func FuzzPowerLevels(f *testing.F) {
	f.Add("@a:b.test", "@*:b.test", 50)
	f.Add(`@a|@this#\?:b.test`, "@a", 49)
	f.Fuzz(func(t *testing.T, listed, other string, level int) {
		if !utf8.ValidString(listed) || !strings.HasPrefix(listed, "@") || !strings.HasPrefix(other, "@") {
			t.Skip()
		}
		for _, written := range []any{level, strconv.Itoa(level), fmt.Sprintf(" %+d ", level)} {
			content, err := json.Marshal(object{"users": object{listed: written}})
			require.NoError(t, err)
			levels := powerLevels{content: gjson.ParseBytes(content)}

			require.Equal(t, level >= 50, levels.mayRedact(id.UserID(listed)))
			require.Equal(t, level >= 50 && other == listed, levels.mayRedact(id.UserID(other)))
		}
	})
}
