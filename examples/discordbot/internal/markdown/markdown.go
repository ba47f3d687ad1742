// Package markdown puts a member's text into Discord's Markdown, and takes it out again.
package markdown

import (
	"regexp"
	"strings"
	"unicode"
	"unicode/utf16"
)

const (
	quoteMark = "> "
	ellipsis  = "…"

	// markup holds what has a meaning anywhere in a line of Discord's Markdown: emphasis,
	// code, spoilers, masked links, headings, subtext, quotes, mentions and timestamps.
	markup = "\\*_~`|[]<>#@"

	// Beyond ASCII, these are the letters, marks, digits and symbols of every script.
	wideLetter = `[^[:ascii:]\pZ\pC\pP]`
	// These are its dashes, dots and the like, the apostrophe, and the joiners of Persian and
	// of emoji. Brackets and quotation marks are left out. So are the stops of Chinese and
	// Japanese, where no space follows to end the link.
	wideMark = `[^[:ascii:]\PP\p{Ps}\p{Pe}\p{Pi}\p{Pf}。，、；：！？]|[’\x{200C}\x{200D}]`

	// A link is made of these, and of pairs of parentheses around them. It does not end
	// in a sentence's punctuation.
	linkEnd    = `(?:[\w\-~/#@$&+=%]|` + wideLetter + `)`
	linkMiddle = `(?:` + linkEnd + `|[.,:;!?']|` + wideMark + `)`
	linkParens = `\(` + linkMiddle + `*\)`
	link       = `https?://(?:` + linkMiddle + `|` + linkParens + `)*(?:` + linkEnd + `|` + linkParens + `)`
)

var (
	linkOrCharacter = regexp.MustCompile(link + `|.`)
	// listMarker ends with the character that makes a line an item of a list.
	listMarker = regexp.MustCompile(`^[\pZ\p{Cf}]*(?:[-+]|\d+[.)])`)
	// escapedPiece matches what escape makes of a character or of a link.
	escapedPiece = regexp.MustCompile(`\\(.)|<([^>]+)>`)
	blankLines   = regexp.MustCompile(`\n{3,}`)
)

// Quote renders a member's text so that it cannot pass for the bot's own words. Every line
// is in a block quote, nothing in it is markup, and each link shows its address. The
// result has at most limit UTF-16 units; whole is false if it had to be cut short.
func Quote(text string, limit int) (quoted string, whole bool) {
	var pieces []string
	mark := quoteMark
	for line := range strings.SplitSeq(Tidy(text), "\n") {
		pieces = append(pieces, mark)
		pieces = append(pieces, escape(line)...)
		mark = "\n" + quoteMark
	}

	quoted = strings.Join(pieces, "")
	if Length(quoted) <= limit {
		return quoted, true
	}
	// A cut falls between pieces: half of a link would lead somewhere else.
	var kept strings.Builder
	room := limit - Length(ellipsis)
	for _, piece := range pieces {
		room -= Length(piece)
		if room < 0 {
			break
		}
		kept.WriteString(piece)
	}
	return kept.String() + ellipsis, false
}

// Unquote returns the text that Quote put in a message, as Tidy left it.
func Unquote(content string) string {
	var lines []string
	for line := range strings.SplitSeq(content, "\n") {
		if quoted, ok := strings.CutPrefix(line, ">"); ok {
			lines = append(lines, escapedPiece.ReplaceAllString(strings.TrimSpace(quoted), "$1$2"))
		}
	}
	return strings.Join(lines, "\n")
}

// Tidy makes every kind of line break a "\n", trims each line, and allows one blank line
// in a row. It drops control characters, and those that reorder text on the screen.
func Tidy(text string) string {
	text = strings.Map(func(r rune) rune {
		switch {
		case strings.ContainsRune("\n\r\v\f\u0085\u2028\u2029", r):
			return '\n'
		case r == '\t':
			return ' '
		case unicode.In(r, unicode.Cc, unicode.Bidi_Control):
			return -1
		}
		return r
	}, strings.ReplaceAll(text, "\r\n", "\n"))

	lines := strings.Split(text, "\n")
	for n, line := range lines {
		lines[n] = strings.TrimSpace(line)
	}
	text = strings.TrimSpace(strings.Join(lines, "\n"))
	return blankLines.ReplaceAllString(text, "\n\n")
}

// escape splits a line into links and characters, and takes the meaning out of each.
// A backslash would break a link, so that goes in angle brackets.
func escape(line string) []string {
	markerEnd := len(listMarker.FindString(line))
	var pieces []string
	for _, span := range linkOrCharacter.FindAllStringIndex(line, -1) {
		piece := line[span[0]:span[1]]
		switch {
		case strings.HasPrefix(piece, "http"):
			piece = "<" + piece + ">"
		case strings.Contains(markup, piece), span[1] == markerEnd:
			piece = `\` + piece
		}
		pieces = append(pieces, piece)
	}
	return pieces
}

// Length counts UTF-16 units, which are never fewer than the characters that Discord counts.
func Length(text string) int {
	return len(utf16.Encode([]rune(text)))
}
