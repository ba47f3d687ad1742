// Package publish shows helpful notes under their posts. The server only changes a
// note's status, and tells nobody. An adapter gives a [Publisher] two functions, one
// that posts or edits a reply and one that removes it, and the publisher keeps the
// platform in step with the server and with the moderators' rulings.
//
// The work is done at least once: a crash between doing something and recording it
// repeats it, and [Reply.MaybeShown] says when that may post a double. A reply is
// retracted only on the server's own word about its note.
//
// docs/publishing.md has the rules, and docs/unattended.md the pace of Run. To read the
// code, begin with plan.go, which decides. observe.go reads the server, and steps.go acts.
package publish
