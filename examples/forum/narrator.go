package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/adapter"
)

// story holds what has come of the post so far.
type story struct {
	out       io.Writer
	gardeners *forum
	cooks     *forum
	trail     trail

	notes   *adapter.Adapter
	request *opennotes.Request
	note    *opennotes.Note
}

type scene struct {
	title string
	play  func(context.Context) error
}

// tell starts the bot, plays the scenes, and stops it.
func (s *story) tell(ctx context.Context, client *opennotes.Client, chosen settings, scenes []scene) (err error) {
	s.notes, err = s.gardeners.open(ctx, client, chosen)
	if err != nil {
		return err
	}

	// Run keeps the forum in step, in the background. If it fails, the story ends too.
	ctx, stop := context.WithCancel(ctx)
	stopped := make(chan error, 1)
	go func() {
		defer stop()
		stopped <- s.notes.Run(ctx)
	}()
	err = s.play(ctx, scenes)
	stop()
	return errors.Join(<-stopped, err)
}

func (s *story) play(ctx context.Context, scenes []scene) error {
	for _, scene := range scenes {
		fmt.Fprintln(s.out, scene.title)
		if err := scene.play(ctx); err != nil {
			return fmt.Errorf("%s: %w", scene.title, err)
		}
	}
	return nil
}

func (s *story) say(format string, args ...any) { fmt.Fprintf(s.out, "  "+format+"\n", args...) }

// refused prints what the member is told, if the call failed in the way that it should.
func (s *story) refused(err, want error) error {
	if err == nil {
		return errors.New("the adapter allowed it")
	}
	if !errors.Is(err, want) {
		return err
	}
	s.say("refused: %s", adapter.Explain(err))
	return nil
}

func (s *story) printPage() error {
	found, err := s.gardeners.visit(thePost.ID)
	if err == nil {
		s.say("post %s: %s", thePost.ID, found)
	}
	return err
}

// awaitPage prints the post's page once it has changed.
func (s *story) awaitPage(ctx context.Context, changed func(page) bool) error {
	err := await(ctx, func() (bool, error) {
		found, err := s.gardeners.visit(thePost.ID)
		return changed(found), err
	})
	if err != nil {
		return err
	}
	return s.printPage()
}

func saying(text string) func(page) bool {
	return func(p page) bool { return strings.Contains(strings.Join(p.comments, "\n"), text) }
}

// awaitDryStep prints the first step that a dry run reports, and the page that it left alone.
func (s *story) awaitDryStep(ctx context.Context) error {
	isDry := func(e adapter.Event) bool { return e.DryRun }
	if err := await(ctx, func() (bool, error) { return slices.ContainsFunc(s.trail.all(), isDry), nil }); err != nil {
		return err
	}
	events := s.trail.all()
	s.say("reported, and not done: %s", events[slices.IndexFunc(events, isDry)].Op)
	return s.printPage()
}

// await waits for a condition. A scoring run can take half a minute, and a rating that
// arrives during one needs a second. Only the story waits: a bot has no need to.
func await(ctx context.Context, done func() (bool, error)) error {
	timedOut := errors.New("nothing happened for 5 minutes: is the server's scoring on?")
	ctx, cancel := context.WithTimeoutCause(ctx, 5*time.Minute, timedOut)
	defer cancel()
	for {
		if ok, err := done(); ok || err != nil {
			return err
		}
		select {
		case <-time.After(250 * time.Millisecond):
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
}

// trail keeps the adapter's events. A real bot would log them, or post them for its moderators.
type trail struct {
	mu     sync.Mutex
	events []adapter.Event
}

func (t *trail) add(e adapter.Event) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.events = append(t.events, e)
}

func (t *trail) all() []adapter.Event {
	t.mu.Lock()
	defer t.mu.Unlock()
	return slices.Clone(t.events)
}
