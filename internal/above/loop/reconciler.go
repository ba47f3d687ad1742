package loop

import (
	"context"
	"time"
)

const (
	// Window is how long a sync goes on applying items. Then it makes way for the next
	// sync, which observes again.
	Window = 3 * time.Second
	// MaxAge is the oldest that an item's row may be when a step is taken on it. A
	// Reconciler reads an older one again.
	MaxAge = time.Second
)

// ItemID is the id of a note or an action.
type ItemID string

// Reconciler brings one community into step. It lives as long as the community keeps its
// id on the server, and its methods are never called at the same time.
type Reconciler interface {
	// Observe reads the server and the store. If it fails, the sync ends.
	Observe(context.Context, *Sync) error
	// Plan returns the items that need work, the most urgent first. It does no I/O.
	Plan(*Sync) []ItemID
	// Apply takes steps on an item until it is to rest, and reports whether there were any.
	Apply(context.Context, *Sync, ItemID) (stepped bool, err error)
	// Version is a text that changes when a failing item deserves another try at once.
	Version(*Sync, ItemID) string
	// Failure makes the error that the user sees when an item has failed so often in a row.
	Failure(s *Sync, id ItemID, failures int, err error) error
	// FollowUpAt returns when Run is to sync again, outside the budget, or the zero time.
	FollowUpAt(*Sync) time.Time
}

// Trigger is the reason for a sync. It tells a Reconciler how much to read.
type Trigger int

// The triggers.
const (
	TriggerIdle     Trigger = iota // Interval has passed, and the budget allows it
	TriggerStart                   // nothing has been observed yet in this term
	TriggerPoll                    // Poll was called
	TriggerWakeUp                  // the adapter says that something has changed
	TriggerFollowUp                // the Reconciler asked for it
	TriggerBacklog                 // the last sync left work undone
)

// Answer is the reply to a question that costs a call, which a pure plan cannot make.
type Answer int

// The answers.
const (
	NotAsked Answer = iota
	No
	Yes
)

// AnswerOf turns a bool into Yes or No.
func AnswerOf(yes bool) Answer {
	if yes {
		return Yes
	}
	return No
}
