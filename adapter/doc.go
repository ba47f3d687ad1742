// Package adapter is the layer that a bot's commands call. The server checks nothing
// about the acting user, and the client's calls by id cross communities. So send
// whatever a member typed or clicked through an [Adapter], which enforces these rules:
//
//	Flag, Write, reading     any member
//	Rate                     any member but the note's author
//	Edit                     the author, until the note's first rating or ruling
//	Delete                   the author, or a moderator
//	Publish, Dismiss, Hide   a moderator: Identity.Moderator or Admin
//
// Every call makes its checks in this order, and sends no write if one fails:
//
//  1. The identity must be valid, or the error is [opennotes.ErrInvalidArgument].
//  2. The id must name a row of the member's community, in a channel that
//     [Config.CanSee] lets them see. Any other id, junk included, gives the same
//     [opennotes.ErrNotFound] as one that never existed.
//  3. The member must have the role, or the error is [ErrNotAllowed].
//  4. Texts and choices must not be blank, or it is [opennotes.ErrInvalidArgument].
//  5. [Config.Allow] must agree, or it is [ErrNotAllowed].
//
// [Explain] gives, for any error, a sentence for the member.
//
// docs/tutorial.md builds a bot on this package. docs/adapter.md gives the cost of each
// call, the form of an ExternalID, and the races that remain.
package adapter
