// Package loop is the reconcile loop of the publisher and the worker. It decides when
// each community is synced, and what a failure means. A [Reconciler] decides what to do.
//
// # One sync
//
// A sync compares one community on the server with our records, and closes the gap:
//
//	Observe    read the server and the store; the platform is not touched
//	   |
//	Plan       list the items (notes or actions) that need work, most urgent first
//	   |
//	Apply      for each item, take steps until the plan for it is "rest"
//
// A step is one call of the adapter's Show, Retract, Apply or Undo, or one write to the
// server. A sync applies items for [Window] at most. If items are left, they are a
// backlog, and the next sync begins at once. So a long queue never hides a change: the
// next plan sees it, and puts a retraction ahead of the queue.
//
// An item whose Apply fails backs off alone, until its time is up or its version changes.
//
// # When a community is synced
//
// Each community has a goroutine, so that none waits for another's work. What starts a
// sync is its [Trigger]. A wake-up is never taken for a fact: it makes a sync come sooner,
// and may hint at what to read. So one that is lost or repeated does no harm.
//
// Idle syncs of all communities share one budget of calls. Each sync's result says how
// many of its calls count against it.
//
// # Who acts
//
// Of the processes that share a store, the one that holds its lease is the leader. A term
// is one unbroken holding of the lease.
//
//	             Lease succeeds
//	+---------+ ----------------> +--------+
//	| standby |                   | leader | --> Run ends: its context ended, or
//	+---------+ <---------------- +--------+     waiting cannot cure a failure
//	 asks every    the lease is lost, or
//	 second        the store keeps failing
//
// Loops in one process may share a lease, so each also claims the communities that it
// syncs. A standby sends its wake-ups to the leader, if the store can relay them.
//
// # Invariants
//
//   - A community's syncs never overlap, so a Reconciler needs no lock.
//   - No step begins outside a term, and a step's context ends with the term.
//   - No step begins once Run's context has ended. One under way has StopGrace to finish.
//   - A term's goroutines have all ended before the lease is released.
//   - Records are read again in each term, since another leader may have changed them.
//   - No step rests on a row that was read more than [MaxAge] before it.
//   - A step is recorded before it begins and after it succeeds. So it is done at least
//     once, and it is not begun while the store cannot be written.
//   - Records that were made for one server are never applied to another.
package loop
