// Package serverstub is for anyone who tests code that calls Open Notes.
//
// It is a server that keeps its state in memory, checks keys and identity headers,
// validates as the real server does, fails on demand, and notes the mistakes that the
// real server would hide: see [Server.Findings].
//
// [Start] runs one on loopback for the length of a test, and [New] makes one
// without a socket. The command opennotes-stub runs one for other languages.
//
// Ratings change a note's status only [WithScoring] or [WithScoringDuration]. As on
// the real server, no action appears by itself: a test makes one with
// [Server.ProposeAction]. Nor does the real server check what a member may do, so
// test with [WithPermissionFindings].
//
// The stub reads and writes the wire by its own rules and shares no encoding
// with the SDK, so that a mistake there cannot cancel itself out in a test.
package serverstub
