// Package webhook verifies the deliveries of an Open Notes server, and signs
// deliveries for tests.
//
// The signature does not cover the raw body, as upstream's guide says, but the
// payload as Python's orjson writes it with sorted keys. So a [Verifier] parses
// the body and writes it again. A body may hold 2 MiB, nested 256 deep.
//
// Deliveries can be lost, repeated or reordered, and only Discord communities get
// any. Use them to wake a moderation.Worker, not in place of one.
package webhook
