// Package adapter is for anyone who writes a bot or a forum plugin. You write a [Platform],
// which reads a post and puts, finds and removes a message. [Open] does the rest:
//
//	notes, err := adapter.Open(ctx, adapter.Options{Client: client, Platform: platform, Identity: bot, Dir: "state"})
//	if err != nil {
//		return err
//	}
//	return notes.Run(ctx)
//
// [Adapter.Run] keeps the platform in step with the server. Meanwhile, each of the bot's
// commands is one call, such as [Adapter.WriteOn], [Adapter.Rate] or [Adapter.HidePost]. Call
// [Adapter.Refresh] whenever something on the platform is edited or deleted.
//
// The server checks nothing about the acting user, and the client's calls by id cross
// communities. So send whatever a member typed or clicked through an [Adapter], which keeps
// each member to their community and their role. It sends no write for a call that it refuses:
//
//   - An id that the member may not see, junk included, gives the same
//     [opennotes.ErrNotFound] as one that never existed.
//   - A missing role, or a refusal by [Options.Allow], is [ErrNotAllowed].
//   - An invalid identity, or a blank text or choice, is [opennotes.ErrInvalidArgument].
//
// [Explain] gives a sentence for the member, and [CodeOf] a code to translate.
//
// docs/tutorial.md builds a bot, docs/adapter.md says who may do what, and docs/operating.md
// is the operator's manual. Package adaptertest checks a Platform.
//
// # Assembling the parts by hand
//
// [New] takes a publisher and a worker that you have built; see packages [publish] and
// [moderation]. Your own functions then post, find and remove the replies, and must deal with
// edited and deleted posts. [PostOf] and [Edited] help with that.
//
// # Reading the code
//
// member.go has the checks that every call shares, and strict.go those that only Open adds.
// bridge.go and bridgehides.go join the publisher and the worker to the Platform.
package adapter
