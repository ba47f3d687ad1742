// Package serverstub is an Open Notes server for tests. It keeps its state in
// memory, checks keys and identity headers, validates as the real server does,
// and fails on demand.
//
// [Start] runs one on loopback for the length of a test, and [New] makes one
// without a socket. The command opennotes-stub runs one for other languages.
//
// It does not score notes or scan posts. A test does that, with
// [Server.SetNoteStatus] and [Server.ProposeAction].
//
// The stub reads and writes the wire by its own rules and shares no encoding
// with the SDK, so that a mistake there cannot cancel itself out in a test.
package serverstub
