package adapter

import (
	"context"
	"fmt"
	"time"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/moderation"
	"github.com/opennotes-ai/opennotes-go/publish"
)

// Options describes a bot. It needs a Client, a Platform, either Identity or Communities,
// and either Dir or Stores. Its functions may be called concurrently.
type Options struct {
	Client   *opennotes.Client
	Platform Platform

	Identity opennotes.Identity // the bot's own user, in its one community
	// Communities returns the bot's own user in each of many communities. It is asked again
	// and again, and must be quick.
	Communities func() []opennotes.Identity

	// Dir is the folder of the bot's records, which is created if need be. Keep it for good:
	// nothing else knows the moderators' rulings.
	Dir    string
	Stores Stores

	// Since leaves alone the notes and the actions that are older, unless a moderator
	// publishes such a note. Set it to a fixed time, when the bot joins a community with a
	// history. What the bot has already posted or hidden is still kept in step.
	Since time.Time
	// DryRun reports each step once, and takes none. Commands work, and rulings are kept. A
	// later start without it does all that is due by then, the moderators' hides included.
	DryRun bool
	// OnEvent gets each command that took effect, and each step on the platform. The command
	// or the step waits for it. The default is [LogEvent].
	OnEvent func(Event)
	// OnError gets each failure that Run carries on from. The default logs through log/slog.
	OnError func(error)

	// Allow and CanSee are as in [Config]. CanSee is asked about the channel where a post is now.
	Allow  func(context.Context, Attempt) error
	CanSee func(ctx context.Context, who opennotes.Identity, channelID string) (bool, error)

	// Skip, MinScore and NoDamping are as in [publish.Config].
	Skip      func(context.Context, *opennotes.Note) bool
	MinScore  int
	NoDamping bool

	// Hold keeps another program's proposed hide waiting while it returns true. Without it,
	// an [Unhider] is given every such hide.
	Hold func(context.Context, *opennotes.Action) bool

	// These are as in [publish.Config] and [moderation.Config], and hold for each loop.
	HandledBefore  time.Time
	Interval       time.Duration
	CallsPerMinute int
	StepTimeout    time.Duration
	ServerReplaced bool
}

const (
	// scoreMargin shows a note from a score of 55, and retracts it below 45.
	scoreMargin = 5
	// stopGrace is under the 10 s after which Docker kills a process.
	stopGrace = 5 * time.Second
)

// Open checks the key, opens the stores, and returns an adapter that keeps a [Platform] in
// step once you call [Adapter.Run]. There is nothing to close. Unusable options are an
// [opennotes.ErrInvalidArgument].
func Open(ctx context.Context, o Options) (*Adapter, error) {
	if err := o.check(); err != nil {
		return nil, err
	}
	if o.OnEvent == nil {
		o.OnEvent = LogEvent
	}
	a := &Adapter{config: Config{Client: o.Client, Allow: o.Allow, CanSee: o.CanSee}, client: o.Client, onEvent: o.OnEvent}
	if err := a.CheckKey(ctx); err != nil {
		return nil, fmt.Errorf("adapter: check the API key and the base URL: %w", err)
	}
	var err error
	if o.Dir != "" {
		o.Stores, err = openDir(o.Dir)
		if err != nil {
			return nil, err
		}
	}

	a.bridge = &bridge{adapter: a, options: o}
	a.config.Publisher, err = publish.NewPublisher(a.bridge.publishConfig())
	if err != nil {
		return nil, err
	}
	if _, hides := o.Platform.(Hider); hides {
		a.config.Worker, err = moderation.NewWorker(a.bridge.moderationConfig())
		if err != nil {
			return nil, err
		}
	}
	return a, nil
}

func (o Options) check() error {
	_, hides := o.Platform.(Hider)
	hasStores := o.Stores.Publish != nil || o.Stores.Moderation != nil
	hasIdentity := o.Identity != opennotes.Identity{}
	var problem string
	switch {
	case o.Client == nil || o.Platform == nil:
		problem = "a Client and a Platform"
	case hasIdentity == (o.Communities != nil):
		problem = "either Identity or Communities"
	case hasStores == (o.Dir != ""):
		problem = "either Dir or Stores"
	case hasStores && o.Stores.Publish == nil:
		problem = "Stores.Publish"
	case hasStores && hides && o.Stores.Moderation == nil:
		problem = "Stores.Moderation, since the Platform can hide posts"
	case hasIdentity:
		return o.Identity.Validate()
	default:
		return nil
	}
	return fmt.Errorf("%w: adapter.Options needs %s", opennotes.ErrInvalidArgument, problem)
}

func (b *bridge) publishConfig() publish.Config {
	o := b.options
	return publish.Config{
		Client:      o.Client,
		Identity:    o.Identity,
		Communities: o.Communities,
		Store:       o.Stores.Publish,

		Show:     b.show,
		Retract:  b.retract,
		Hidden:   b.hiddenNotes,
		SamePost: b.onSamePost,
		Announce: true,
		Margin:   scoreMargin,

		Skip:      o.Skip,
		MinScore:  o.MinScore,
		NoDamping: o.NoDamping,

		Since:          o.Since,
		DryRun:         o.DryRun,
		OnError:        o.OnError,
		HandledBefore:  o.HandledBefore,
		Interval:       o.Interval,
		CallsPerMinute: o.CallsPerMinute,
		StepTimeout:    o.StepTimeout,
		StopGrace:      stopGrace,
		ServerReplaced: o.ServerReplaced,
	}
}

func (b *bridge) moderationConfig() moderation.Config {
	o := b.options
	return moderation.Config{
		Client:      o.Client,
		Identity:    o.Identity,
		Communities: o.Communities,
		Store:       o.Stores.Moderation,

		Apply:    b.hide,
		Undo:     b.unhide,
		Skip:     b.leavesAlone,
		Hold:     b.holds,
		Recorded: b.postChanged,

		Since:          o.Since,
		DryRun:         o.DryRun,
		OnError:        o.OnError,
		HandledBefore:  o.HandledBefore,
		Interval:       o.Interval,
		CallsPerMinute: o.CallsPerMinute,
		StepTimeout:    o.StepTimeout,
		StopGrace:      stopGrace,
		ServerReplaced: o.ServerReplaced,
	}
}
