package publish

import (
	"context"
	"fmt"
	"sync/atomic"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/above/lease"
	"github.com/opennotes-ai/opennotes-go/internal/above/loop"
)

// ErrStandby means that another process is acting on the store, or that the store
// cannot be reached. Run reports it and waits; Poll returns it.
var ErrStandby = lease.ErrStandby

// ErrOtherServer means that the store's records were made for another server than the
// client's. Nothing is changed in that community. See [Config.ServerReplaced].
var ErrOtherServer = loop.ErrOtherServer

// ErrPermanent is for Show or Retract to wrap when trying again is of no use, as in a
// locked thread. The failure is reported once. The note is tried again only when it
// changes, or after [Publisher.Refresh] or a restart.
var ErrPermanent = loop.ErrPermanent

// NoteError is a failure that concerns one note. Unless it is an
// [ErrUnreadableRuling] or an [ErrPermanent], the note will be tried again.
type NoteError struct {
	Scope    opennotes.PlatformCommunityID
	NoteID   opennotes.NoteID
	Failures int // in a row
	Err      error
}

// Error names the community, the note and the step that failed.
func (e *NoteError) Error() string {
	return fmt.Sprintf("publish: community %q: note %q, failure %d: %v", e.Scope, e.NoteID, e.Failures, e.Err)
}

// Unwrap returns Err.
func (e *NoteError) Unwrap() error { return e.Err }

// Publisher keeps each community's replies in step, one at a time: retractions first, then
// rulings, and then the oldest note. Its methods are safe for concurrent use.
type Publisher struct {
	config  Config
	loop    *loop.Loop
	rulings atomic.Int64 // counts its own, so that a sync under way loads them

	beingRuled rulingsUnderWay
}

// NewPublisher checks the configuration, and does no I/O. An unusable one is an
// [opennotes.ErrInvalidArgument].
func NewPublisher(c Config) (*Publisher, error) {
	hasFunctions := c.Show != nil && c.Retract != nil
	if c.Client == nil || c.Store == nil || !hasFunctions {
		return nil, fmt.Errorf("%w: a publish.Config needs a Client, a Store, Show and Retract", opennotes.ErrInvalidArgument)
	}
	if c.MinScore < 0 || c.MinScore > 100 {
		return nil, fmt.Errorf("%w: MinScore must be 0 to 100", opennotes.ErrInvalidArgument)
	}
	if c.Margin < 0 || c.Margin > helpfulFrom {
		return nil, fmt.Errorf("%w: Margin must be 0 to 50", opennotes.ErrInvalidArgument)
	}
	p := &Publisher{config: c, beingRuled: rulingsUnderWay{counts: map[opennotes.NoteID]int{}}}
	leaser, relay := lease.Of(c.Store)
	var err error
	p.loop, err = loop.New(loop.Config{
		Name:           "publish",
		NewReconciler:  p.newReconciler,
		Leaser:         leaser,
		Relay:          relay,
		Client:         c.Client,
		Identity:       c.Identity,
		Communities:    c.Communities,
		Interval:       c.Interval,
		StepTimeout:    c.StepTimeout,
		StopGrace:      c.StopGrace,
		CallsPerMinute: c.CallsPerMinute,
		OnError:        c.OnError,
	})
	if err != nil {
		return nil, err
	}
	return p, nil
}

func (p *Publisher) policy() policy {
	return policy{
		minScore:      p.config.MinScore,
		margin:        p.config.Margin,
		handledBefore: p.config.HandledBefore,
		since:         p.config.Since,
		announce:      p.config.Announce,
		damping:       !p.config.NoDamping,
	}
}

// Run works until ctx ends, and then returns nil. It stops early, with the error, when the
// server refuses the key, when the store fails for good, and when [Config.Identity]'s
// community is unknown to the server or meets [ErrOtherServer]. Other failures go to
// [Config.OnError].
func (p *Publisher) Run(ctx context.Context) error { return p.loop.Run(ctx) }

// Poll reads every note and does all that is due: after nil, the platform matches the
// server. It returns the failures that stand, joined, those of notes that are waiting
// to be tried again included.
//
// Two things go to [Config.OnError] and are not returned: an [ErrUnreadableRuling], and a
// failure to ask for a scoring run.
func (p *Publisher) Poll(ctx context.Context) error { return p.loop.Poll(ctx) }

// WakeFor makes Run sync who's community soon, outside the budget. Call it after any change
// whose note you do not know. It never blocks.
//
// The server scores some time after it answers. So Run syncs 2 s after the first call of a
// burst, 7 s after the last, and then every 5 s until it has seen the scoring run end, for
// up to 45 s.
func (p *Publisher) WakeFor(who opennotes.Identity) {
	p.loop.Wake(loop.WakeUp{Key: loop.KeyOf(who), Delay: wakeDelay, AwaitsScoring: true})
}

// WakeForRating is [Publisher.WakeFor] for a rating that the server has returned. Run then
// reads that note however large the community is, and asks for another scoring run if the
// rating arrived during one. After a lost answer, pass a Rating with only its NoteID.
func (p *Publisher) WakeForRating(who opennotes.Identity, rating opennotes.Rating) {
	hint := loop.Hint{Changed: loop.ItemID(rating.NoteID), RatedAt: rating.UpdatedAt}
	p.loop.Wake(loop.WakeUp{Key: loop.KeyOf(who), Delay: wakeDelay, AwaitsScoring: true, Hint: hint})
}

// WakeForNote is [Publisher.WakeFor] for a note that was written, edited or deleted. That
// starts no scoring run, so Run syncs once, in 2 s. It reads that note however large the
// community is. The id of a new note may be left empty.
func (p *Publisher) WakeForNote(who opennotes.Identity, id opennotes.NoteID) {
	p.loop.Wake(loop.WakeUp{Key: loop.KeyOf(who), Delay: wakeDelay, Hint: loop.Hint{Changed: loop.ItemID(id)}})
}
