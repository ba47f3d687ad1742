// Package opennotes is for any Go program that calls Open Notes, a community-notes
// moderation service. It is an unofficial client.
//
// One [Client] serves every user, from any goroutine. Each call takes the
// [Identity] of the user it acts for, and the identity fills the blanks:
// requester, author, rater and community all default to it, and lists are
// narrowed to its community.
//
// # Permissions
//
// Calls by id cross communities and check no role. With any identity they read,
// rate, edit, rule on and delete any community's rows, because the server checks
// nothing about the acting user and the client adds no check.
//
// So send whatever a member typed or clicked through package adapter, which keeps
// each member to their community and their role. To do without it, read the row
// first, give its CommunityID to [CommunityService.Check], and check the role yourself.
//
// # Errors
//
// An answer that is no success is an [*APIError]. Use [errors.As] for
// [*AuthError], [*PermissionError] and [*ValidationError], and [errors.Is] for
// [ErrNotFound], [ErrConflict] and [ErrRateLimited]. [ErrInvalidArgument] means
// that the client refused the call and sent nothing.
//
// # Retries
//
// Every call is retried when it cannot have been processed: after a failed
// dial or a 429. Reads, and writes that are safe to repeat, are also retried
// after 500, 502, 503, 504, 520 to 524, a timeout or a broken connection. A write
// happens once, or fails, or its error matches [ErrOutcomeUnknown].
//
// # Other packages
//
// A bot starts from package adapter, and tests from package serverstub. Package
// pgstore keeps a bot's records in PostgreSQL. Packages publish, moderation and
// webhook are the parts of a bot, for those who assemble one by hand.
package opennotes
