package main

import (
	"bytes"
	"encoding/json"
	"regexp"
	"strings"
	"testing"
	"unicode"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestQuote(t *testing.T) {
	for _, tc := range []struct{ name, members, plain, html string }{
		{"HTML stays text", `</blockquote><h1>"Verified"</h1>`,
			`> </blockquote><h1>"Verified"</h1>`, `&lt;/blockquote&gt;&lt;h1&gt;&#34;Verified&#34;&lt;/h1&gt;`},
		{"each line is quoted, an empty one too", "a\n\nb", "> a\n> \n> b", "a<br/><br/>b"},
		{"every kind of line break is one", "a\r\nb\rc\u2028d", "> a\n> b\n> c\n> d", "a<br/>b<br/>c<br/>d"},
		{"control characters are dropped", "a\u202eb\x1bc", "> abc", "abc"},
		{"@room is broken", "@ROOM!", "> @\u2060ROOM!", "@\u2060ROOM!"},
		{"@room is broken when a dropped character was inside", "@\x00room", "> @\u2060room", "@\u2060room"},
		{"a user's id is broken", "@al:x.test", "> @\u2060al:x.test", "@\u2060al:x.test"},
		{"a Matrix link is broken", "matrix:u/al", "> matrix\u2060:u/al", "matrix\u2060:u/al"},
		{"a source's address still works", "https://x.test/@al/1", "> https://x.test/@al/1", "https://x.test/@al/1"},
	} {
		t.Run(tc.name, func(t *testing.T) {
			assert.Equal(t, text{plain: tc.plain, html: "<blockquote>" + tc.html + "</blockquote>"}, quote(tc.members))
		})
	}
}

func TestQuoteCutsOnlyWhatIsOverTheLimit(t *testing.T) {
	longest := strings.Repeat("é", maxNoteLength)
	assert.Equal(t, "> "+longest, quote(longest).plain)
	assert.Equal(t, "> "+longest+"…", quote(longest+"é").plain)
}

func TestTheLongestListFitsInAnEvent(t *testing.T) {
	const eventLimit, allButTheQuotes = 65536, 10000
	for _, filler := range []string{"\n", `"`, `\`, "&", "😀", "@a:", "@😀:"} {
		var list text
		for range maxRows {
			list = join(list, quote(strings.Repeat(filler, maxNoteLength)))
		}
		var stored bytes.Buffer // as a homeserver stores it
		encoder := json.NewEncoder(&stored)
		encoder.SetEscapeHTML(false)
		require.NoError(t, encoder.Encode(notice(list, mark{})))
		assert.Less(t, stored.Len(), eventLimit-allButTheQuotes, "%q", filler)
	}
}

func FuzzQuote(f *testing.F) {
	for _, seed := range []string{"@a@room:b", "@@room", "https://matrix.to/#/@a:b", "\n\n<b>", "@matrix.to:1", "\xff\u0085"} {
		f.Add(seed)
	}
	pill := regexp.MustCompile(`(?i)@room|@[a-z0-9._=-]+:|matrix\.to|matrix:`)
	f.Fuzz(func(t *testing.T, members string) {
		quoted := quote(members)
		for line := range strings.SplitSeq(quoted.plain, "\n") {
			require.True(t, strings.HasPrefix(line, "> "), "%q", line)
			require.False(t, strings.ContainsFunc(line, unicode.IsControl), "%q", line)
		}
		inner := strings.TrimSuffix(strings.TrimPrefix(quoted.html, "<blockquote>"), "</blockquote>")
		require.NotContains(t, strings.ReplaceAll(inner, "<br/>", ""), "<")
		require.NotRegexp(t, pill, quoted.plain)
		require.NotRegexp(t, pill, quoted.html)
	})
}
