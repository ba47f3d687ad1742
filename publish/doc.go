// Package publish is for those who assemble a bot's parts by hand. Most bots need only
// adapter.Open, which builds a publisher for them.
//
// When a note turns helpful, the server changes its status and tells nobody. Give a [Publisher]
// two functions, one that posts or edits a reply and one that removes it, and it keeps the
// platform in step with the server and with the moderators' rulings. The example shows the
// whole set-up: a client, a [Store], a [Config], and [Publisher.Run].
//
// # What a publisher does
//
//	When                                                 It calls
//	a note turns helpful, or a moderator publishes it    Show, once, across restarts
//	a shown note gets another text or classification     Show, with the reply's PlatformID
//	you call Refresh for its post                        Show, with the reply's PlatformID
//	it stops being helpful, is dismissed or is deleted   Retract
//	Config.Skip returns true for a shown note            Retract
//	a note only gets a new score, or has no request      nothing
//
// If you skip the notes classed as not misleading, mind that the server classes every AI note
// so, whatever it says.
//
// Retractions go first, then the notes that a moderator has published, and then the others,
// oldest first. Each step rests on a row that is at most a second old.
//
// Each step is done at least once: a failure or a crash between doing it and recording it
// repeats it. [Reply.MaybeShown] then says that the reply may exist although it has no
// PlatformID. Search for it before posting, or give the platform [Reply.Nonce] so that it
// drops the repeat. If a note is edited between two tries, the platform may keep the first
// text, so the publisher follows that Show with an edit.
//
// Only the server's own word retracts a reply: that note's row, or a 404 that names it. A note
// that is merely missing from a list is read by its id. Once a note is deleted or its request
// is cleared, only the post's stored ids are left, and one over 64 characters is a digest. So
// put all that Retract needs into the id that Show returns.
//
// The publisher does not watch the platform. When a post is edited or deleted, or someone
// deletes a reply, call [Publisher.Refresh]. Show can then mark the reply, or return
// [ErrPostGone] or [ErrReplyGone].
//
// # Scoring
//
// After a rating, call [Publisher.WakeForRating], and after any other write
// [Publisher.WakeForNote]. Package adapter does both for you. The publisher then makes up for
// the server's scoring in three ways:
//
//   - The server never scores a rating that arrives during a run, so the publisher asks for
//     another run. A restart can lose the evidence of such a rating, unless it left the note
//     without a verdict. The rating then waits for the community's next one.
//   - The server gives 50 to a note that it cannot score, and calls it helpful. The publisher
//     counts that note's ratings, and does not show it if they average below a half.
//   - In a large community, verdicts flip on unchanged ratings. See [Config.Margin] and
//     [Config.NoDamping].
//
// # Rulings
//
// The server's next scoring run overwrites a ruling. So [Publisher.ForcePublish] and
// [Publisher.Dismiss] also put it in the store, where it outranks the note's status until a
// newer ruling or [Publisher.Reopen]. They do not check that the user is a moderator.
//
// The publisher infers another program's ruling from the note's times, and stores that too.
// Where it cannot, it reports [ErrUnreadableRuling], and the reply stays as it is, shown or not.
//
// # A first start
//
// With an empty store, every helpful note is shown. [Config.Since] leaves older notes alone.
// If you take over from another adapter, or have lost the store, set [Config.HandledBefore]
// instead, to the time when the old adapter stopped. Each older note is then recorded when it
// is first seen:
//
//   - A note that is helpful, or was published before that time, counts as shown. The server
//     does not say when a note turned helpful, so one that did so since then is missed.
//   - A note that was ruled on since then has its ruling carried out at once.
//   - A note that is not helpful now, but may have been shown, is retracted at once.
//   - A note whose ruling cannot be read is left alone until a new ruling, or its deletion.
//   - Any other is shown if it turns helpful.
//
// A Reply that the old adapter may have posted has MaybeShown, and no PlatformID.
//
// # The cost of a sync
//
// A sync compares one community on the server with the records, and carries out the
// difference. The publisher keeps each note in memory. [Publisher.Poll] reads them all, 100 to
// a call, and so does Run when it starts to act. Later syncs read less:
//
//	Community                       An idle sync   Every change is found within
//	up to 100 notes                 1 call         1 sync
//	more, with up to 100 helpful    1 call         8 syncs for each 100 notes
//	more than 100 helpful           2 calls        2 syncs for each 100 notes
//
// A change among the newest 100 helpful notes, or in their total, is found within two syncs.
// The bound is for the rest, such as another program's edit of an old note. With 1,000 scored
// notes or more, that includes a score that crosses the Margin while its verdict stays.
//
// # Many communities, failures and stores
//
// The publisher runs on the same loop as the worker. So what package moderation's doc says
// under "Many communities" and "Failures" holds here too.
//
// To the wrong server, all notes look deleted. So each record holds the server's id for its
// community. A sync changes nothing, and fails with [ErrOtherServer], if the server has another
// id, or if at a start it knows none of two or more recorded replies. For records that lack
// the id, one reply is enough.
//
// Of the publishers that share a store, one acts in each community. A wrapper that embeds only
// [Store] hides the store's Lease method, and then every replica acts. Embed the store's own
// type, or [Leaser], [Relay] and [Finder] too.
//
// # Reading the code
//
// Begin with plan.go and outcome.go, which decide. observe.go reads the server, and steps.go
// acts. scoring.go finds missed ratings, and inference.go reads other programs' rulings.
package publish
