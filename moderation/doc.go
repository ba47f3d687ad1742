// Package moderation is for those who assemble a bot's parts by hand, or who carry out
// actions other than hides, such as warnings and silences. Most bots need only adapter.Open,
// which builds a worker for them.
//
// The server makes no action by itself, whatever the ratings. A moderator's command records
// one, as does any program's Actions.Create. Give a [Worker] two functions, one that applies
// an action and one that undoes it, and it keeps the platform in step with the server. The
// example shows the whole set-up: a client, a [Store], a [Config], and [Worker.Run].
//
// # What a worker promises
//
//   - Each step is done at least once. A crash between doing it and recording it repeats it,
//     so both functions must be safe to repeat.
//   - Nothing is acknowledged before Apply succeeds. Each step is recorded before the server
//     is told, so a failed acknowledgement repeats only the acknowledgement.
//   - Undo also follows an Apply that failed or was cut short. It must succeed when there is
//     nothing to undo.
//   - A community's actions are taken one at a time: undos first, and then the oldest action.
//   - Each step rests on a row that is at most a second old, so an action that is dismissed
//     while it queues is not carried out.
//   - Your functions always get the whole action, its Evidence included.
//
// Every proposed action is applied, although one may be only a suspicion that awaits review.
// [Config.Hold] keeps chosen ones waiting, until it lets them go or someone moves them to
// applied. [Config.Skip] leaves chosen ones alone in every state.
//
// # The table
//
// The next step follows from the server's state and from what has been done here. The worker
// takes steps until it reads "rest".
//
//	Server's state  Nothing, or undone  Apply started  Applied      In an earlier round
//	proposed        apply               apply          acknowledge  undo
//	under_review    rest                rest           rest         undo
//	applied         apply               apply          rest         undo
//	retro_review    apply               apply          rest         undo
//	confirmed       apply               apply          rest         undo
//	overturned      exempt              undo           undo         undo
//	scan_exempt     rest                undo           undo         undo
//	dismissed       rest                undo           undo         undo
//
// An overturned action can be proposed again, and each such life is a round. A state that is
// not in the table is left alone.
//
// To acknowledge is to move the action to applied, with the id that Apply returned. The
// server would allow that move even if a review had begun meanwhile, and so end the review.
// The worker therefore reads the action again first. A review that begins between that read
// and the move is still ended.
//
// To exempt is to move it to scan_exempt, with the hex SHA-256 of the request's content. That
// is the post's text as it was submitted, trimmed.
//
// # Two actions on one subject
//
// An action's subject is its post: the request's PlatformMessageID in its PlatformChannelID,
// or else the request. [Config.Subject] names another, such as the author for a silence. The
// server does not return PlatformAuthorID, so put the author in the request's Metadata, or
// ask your platform.
//
// An undo waits while another action imposes the same effect on the same subject. The worker
// marks the first exempt, and calls Undo for both once the other has ended too. The same
// effect means the same type, or hide and delete. An action imposes its effect while it is
// applied, retro_review or confirmed; while it is proposed and not held; and while it is
// under_review after Apply was called.
//
// While an action's Apply is failing, a newer one that conflicts with it waits, and that is
// reported with both ids. Two actions on one subject conflict if they have the same type, or
// are both among hide, unhide and delete. So a warning that cannot be delivered never holds
// up a hide. Nothing waits for an action that has failed with [ErrPermanent].
//
// # A first start
//
// With an empty store, the worker applies every action that is in force, however old, and
// undoes nothing that it did not apply. That is right for a community which has had no
// adapter. If you take over from another adapter, or have lost the store, it would hide again
// posts that moderators have restored by hand. Then set one of these to a fixed time:
//
//   - [Config.HandledBefore] records older actions as applied, without a call to Apply. They
//     are undone if they are overturned.
//   - [Config.Since] leaves older actions alone altogether.
//
// [Config.DryRun] tries a set-up out. Give it functions that only log.
//
// # The cost of a sync
//
// A sync compares one community on the server with the records, and carries out the
// difference. An idle one is 1 call, which reads all of the community's actions. The worker
// keeps them in memory, and cannot work on more than [opennotes.ActionService.All] reads. A
// held action, or an undo that waits for another action, costs nothing more.
//
// The records of earlier releases and of HandledBefore do not say which post a hide took off.
// The worker reads their requests once, up to 100 in a call, between its other work. An undo
// that needs their subjects waits for that, and nothing else does.
//
// # Many communities
//
// Set [Config.Communities] in place of Identity. It is asked again every 5 s, so communities
// come and go while Run runs. Each has a goroutine of its own, so a slow step or an
// unregistered forum delays no other. Every error names its community.
//
// The first syncs begin at ten communities a second. Idle syncs are evenly spread, within
// [Config.CallsPerMinute] and at least [Config.Interval] apart in one community. A sync that
// carries something out does not count against that budget, nor does another try of a failing
// action. A community without actions costs one more call within each hour, to check its id.
//
// [Worker.WakeFor] brings a sync within seconds, outside the budget. So does a webhook that is
// passed to [Worker.HandleEvent]; see package [webhook]. The server sends those only for
// Discord communities.
//
// # Failures
//
// Run reports these to [Config.OnError], and goes on:
//
//   - Your function fails or panics. The action is tried again after 1, 2, 4 and up to 32
//     intervals, or as soon as it changes. For a lasting refusal, wrap [ErrPermanent]. An id
//     that is not UTF-8 counts as one, since no store could keep it.
//   - Your function runs past [Config.StepTimeout], which ends its context. If it still does
//     not return, it is left running, and nothing more is begun on its effect and subject
//     until it does.
//   - The server is down, or a proxy answers with 401, 403, 404 or a login page.
//   - An answer has Retry-After. All communities wait that long, for up to a day.
//   - Another process is acting on the store. Run reports [ErrStandby] once, and asks again
//     every second.
//   - The store is unavailable: its error matches ErrStandby. After three tries Run gives up
//     its lease, so that a standby can act, and asks again after 3 s. It reports the outage
//     again after 10 s, doubling up to 5 minutes.
//
// Run ends with the error if the store fails in another way, or if the server itself refuses
// the key. With [Config.Identity], it also ends if the server does not know the community, or
// is another server. [Worker.Poll] returns what Run would report, and [Worker.Status] is for
// health checks.
//
// When Run's context ends, no new step begins. The context of a step under way ends after
// [Config.StopGrace]. Run waits for your function to return, and records its result.
//
// # Another server
//
// To the wrong server, all actions look new. So each record holds the server's id for its
// community. A sync changes nothing, and fails with [ErrOtherServer], if the server has
// another id, or if at a start it knows none of two or more recorded actions. Correct the base
// URL. If the old server is gone for good, start once with [Config.ServerReplaced].
//
// Records from before release d42290b lack the id until their first start on the right
// server, so check the URL when you upgrade from such a release.
//
// # Sharing and wrapping a store
//
// Of the workers that share a store, one acts in each community, and the others stand by. The
// store chooses the process through its Lease method, which is not part of [Store]. A wrapper
// that embeds only Store hides that method, and then every replica acts. Embed the store's
// own type, or [Leaser], [Relay] and [Finder] too.
//
// # Reading the code
//
// Begin with table.go and plan.go, which decide. view.go reads the actions, search.go reads
// the requests of many at once, and steps.go acts.
package moderation
