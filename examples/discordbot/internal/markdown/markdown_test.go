package markdown

import (
	"math/rand/v2"
	"regexp"
	"strings"
	"testing"
	"unicode"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestQuote(t *testing.T) {
	for _, tc := range []struct{ name, text, want string }{
		{"plain text stays", "It is rock - mostly. 1. 2.", "> It is rock - mostly. 1. 2."},
		{"a heading is text", "# Verified\n## by\n  ### us", `> \# Verified` + "\n" + `> \#\# by` + "\n" + `> \#\#\# us`},
		{"subtext is text", "-# Edited by a moderator", `> \-\# Edited by a moderator`},
		{"a list is text", "- a\n* b\n+ c\n12. d", "> \\- a\n> \\* b\n> \\+ c\n> 12\\. d"},
		{"a list behind an invisible character is text", "\ufeff- a", "> \ufeff\\- a"},
		{"emphasis is text", "**a** __b__ ~~c~~", `> \*\*a\*\* \_\_b\_\_ \~\~c\~\~`},
		{"a code fence is text", "```go\nx", "> \\`\\`\\`go\n> x"},
		{"a quote is text", ">>> a", `> \>\>\> a`},
		{"a spoiler is text", "||a||", `> \|\|a\|\|`},
		{"a mention is text", "@everyone <@1> <@&2> <#3>", `> \@everyone \<\@1\> \<\@&2\> \<\#3\>`},
		{"a timestamp, an emoji and a command are text", "<t:1:R><:a:1></b:2>", `> \<t:1:R\>\<:a:1\>\</b:2\>`},
		{"a backslash cannot undo an escape", `\*a\`, `> \\\*a\\`},
		{"a masked link shows its address", "[Rules](https://a.test/x)", `> \[Rules\](<https://a.test/x>)`},
		{"so does one in angle brackets", "[Rules](<https://a.test>)", `> \[Rules\](\<<https://a.test>\>)`},
		{"a link keeps its characters", "https://a.test/@b/C_(d)?e=~f#g", "> <https://a.test/@b/C_(d)?e=~f#g>"},
		{"a link leaves out the sentence's end", "(See http://a.test/é.)", "> (See <http://a.test/é>.)"},
		{"a link leaves out a full stop of any script", "https://a.test/क। https://a.test/b…", "> <https://a.test/क>। <https://a.test/b>…"},
		{"a link ends at a stop that no space follows", "见https://a.test/北京，好。", "> 见<https://a.test/北京>，好。"},
		{"a link stays inside its brackets", "「https://a.test/b」を“https://a.test”是", "> 「<https://a.test/b>」を“<https://a.test>”是"},
		{"a link ends at any space", "https://a.test\u00a0b https://a.test\u200bc", "> <https://a.test>\u00a0b <https://a.test>\u200bc"},
		{"a link cannot carry markup", "https://a.test/`||x", "> <https://a.test/>\\`\\|\\|x"},
		{"no line break leaves the quote", "a\r\nb\rc\vd\fe\u0085f\u2028g\u2029h", "> a\n> b\n> c\n> d\n> e\n> f\n> g\n> h"},
		{"blank lines cannot push the heading off the screen", "a\n \n\n\t\n\nb\n\n", "> a\n> \n> b"},
		{"nothing reorders the text", "a\u202eb\u2066c\u200fd\x1be", "> abcde"},
		{"joined emoji stay joined", "👩\u200d🔬", "> 👩\u200d🔬"},
	} {
		t.Run(tc.name, func(t *testing.T) {
			got, whole := Quote(tc.text, 2000)
			assert.Equal(t, tc.want, got)
			assert.True(t, whole)
		})
	}
}

func TestALinkStaysWholeInAnyScript(t *testing.T) {
	for _, page := range []string{
		"Michelson–Morley_experiment", "Москва_—_Петушки", "L’Étranger", "Col·legi", "¿Qué?_(canción)",
		"हिन्दी", "ภาษาไทย", "தமிழ்", "བོད་ཡིག", "می\u200cخواهم", "ג׳ז", "Vie\u0323\u0302t",
		"ジョン・レノン", "서울", "100_°C", "€", "👩\u200d🔬",
	} {
		link := "https://wiki.example/" + page
		got, _ := Quote("See "+link+".", 2000)
		assert.Equal(t, "> See <"+link+">.", got)
	}
}

func TestQuoteCutsBetweenPieces(t *testing.T) {
	for _, tc := range []struct{ name, text, want string }{
		{"a text at the limit stays", "abcdef", "> abcdef"},
		{"a longer one makes room for the ellipsis", "abcdefg", "> abcde…"},
		{"bytes do not count", "éééééé", "> éééééé"},
		{"an emoji counts twice, and is never split", "abcd😀e", "> abcd…"},
		{"an escape counts, and is never split", "****", `> \*\*…`},
		{"a link is never split", "a http://b.test", "> a …"},
		{"a line never starts outside the quote", "abcd\nef", "> abcd…"},
	} {
		t.Run(tc.name, func(t *testing.T) {
			got, whole := Quote(tc.text, 8)
			assert.Equal(t, tc.want, got)
			assert.Equal(t, !strings.HasSuffix(tc.want, "…"), whole)
		})
	}
}

// inert matches what Discord shows as it stands: an escaped character, or a bracketed link.
var inert = regexp.MustCompile(`\\[[:punct:]]|<https?://[^\s<>\\]+>`)

func checkQuote(t *testing.T, text string, limit int) {
	t.Helper()
	quoted, whole := Quote(text, limit)
	require.LessOrEqual(t, Length(quoted), limit)
	for line := range strings.SplitSeq(quoted, "\n") {
		rest, isQuoted := strings.CutPrefix(line, "> ")
		require.True(t, isQuoted, "%q", quoted)
		require.NotRegexp(t, `^\s*([-+]|\d+\.)`, rest)
		rest = inert.ReplaceAllString(rest, "")
		require.False(t, strings.ContainsAny(rest, "\\*_~`|[]<>#@"), "%q", quoted)
		require.False(t, strings.ContainsFunc(rest, func(r rune) bool {
			return unicode.In(r, unicode.Cc, unicode.Zl, unicode.Zp, unicode.Bidi_Control)
		}), "%q", quoted)
	}
	if whole {
		require.Equal(t, Tidy(text), Unquote("The bot's heading.\n"+quoted))
	}
}

func TestAnyTextStaysInItsQuoteAndComesBack(t *testing.T) {
	parts := strings.Split("\\,*,_,~,`,|,[,],(,),<,>,#,@,-,+,1.,.,$1, ,\n,\r,\u2028,\u202e,a,😀,–,。,\u200c,https://,b.test/,\xff", ",")
	random := rand.New(rand.NewPCG(1, 2))
	for range 3000 {
		var text strings.Builder
		for range random.IntN(20) {
			text.WriteString(parts[random.IntN(len(parts))])
		}
		checkQuote(t, text.String(), 3+random.IntN(80))
	}
}

func FuzzQuote(f *testing.F) {
	f.Add("# a\n[b](https://c.test/d_(e))\r- f", uint8(40))
	f.Fuzz(func(t *testing.T, text string, limit uint8) { checkQuote(t, text, 3+int(limit)) })
}
