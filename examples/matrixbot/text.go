package main

import (
	"fmt"
	"html"
	"regexp"
	"strings"
	"unicode"

	"maunium.net/go/mautrix/event"
	"maunium.net/go/mautrix/id"
)

// A Matrix event holds at most 64 KiB. A quoted character takes up to 9 bytes over both
// forms of a message, so a list of maxRows notes of maxNoteLength characters fits.
const (
	maxNoteLength = 1000
	maxRows       = 5
)

// text is a message of the bot's, as plain text and as HTML.
//
// Whatever a member wrote goes through quote, and never through say.
type text struct {
	plain string
	html  string
}

// say returns a paragraph in the bot's own words.
func say(format string, args ...any) text {
	words := fmt.Sprintf(format, args...)
	return text{plain: words, html: "<p>" + event.TextToHTML(words) + "</p>"}
}

// link returns a paragraph that leads to a message. Each reader's own homeserver decides
// whether they may open it.
func link(label string, room id.RoomID, message id.EventID) text {
	url := room.EventURI(message).MatrixToURL()
	return text{
		plain: label + " " + url,
		html:  fmt.Sprintf(`<p>%s <a href="%[2]s">%[2]s</a></p>`, html.EscapeString(label), html.EscapeString(url)),
	}
}

// quote returns a member's text as a quotation that pings nobody, and that no part of the
// text can leave.
func quote(members string) text {
	if runes := []rune(members); len(runes) > maxNoteLength {
		members = string(runes[:maxNoteLength]) + "…"
	}
	members = strings.ReplaceAll(members, "\r\n", "\n")
	members = strings.Map(tame, members)
	members = breakMentions(members)
	return text{
		plain: "> " + strings.ReplaceAll(members, "\n", "\n> "),
		html:  "<blockquote>" + event.TextToHTML(members) + "</blockquote>",
	}
}

// join puts paragraphs one after another, and leaves out the empty ones.
func join(paragraphs ...text) text {
	var whole text
	for _, paragraph := range paragraphs {
		if whole.plain != "" && paragraph.plain != "" {
			whole.plain += "\n\n"
		}
		whole.plain += paragraph.plain
		whole.html += paragraph.html
	}
	return whole
}

// tame turns every kind of line break into "\n", and drops the characters that could
// move text out of its quotation on a screen.
func tame(r rune) rune {
	switch r {
	case '\n', '\r', '\v', '\f', '\u0085', '\u2028', '\u2029':
		return '\n'
	case '\t':
		return ' '
	}
	if unicode.In(r, unicode.Cc, unicode.Bidi_Control) {
		return -1
	}
	return r
}

// Clients draw a pill for these even in plain text, and older ones notify for them too.
// Any other "@" is left alone, since a note's sources often have one in their address.
var (
	mention    = regexp.MustCompile(`(?i)(@)(room|[^\s/@:]+:)`)
	matrixLink = regexp.MustCompile(`(?i)(matrix)(\.to|:)`)
)

// breakMentions puts an invisible word joiner into each mention and Matrix link.
func breakMentions(members string) string {
	const broken = "${1}\u2060${2}"
	members = mention.ReplaceAllString(members, broken)
	return matrixLink.ReplaceAllString(members, broken)
}
