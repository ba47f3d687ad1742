package loop

import (
	"context"
	"errors"
	"sync"

	"github.com/opennotes-ai/opennotes-go/internal/above/lease"
)

// concurrentPolls is how many communities Poll syncs at once.
const concurrentPolls = 32

// Poll does all that is due in every community, and returns all that is not in order.
func (l *Loop) Poll(ctx context.Context) error {
	granted := false
	err := l.underLease(ctx, func(ctx, term context.Context) error {
		granted = true
		return l.pollAll(ctx, term)
	})
	l.locked(func() {
		if l.runs == 0 { // Run keeps this up to date itself
			l.standingBy = !granted && errors.Is(err, lease.ErrStandby)
		}
	})
	return err
}

func (l *Loop) pollAll(ctx, term context.Context) error {
	members, problems := l.readSet()
	if l.config.Relay != nil {
		problems = append(problems, l.receiveWakeUps(ctx, term))
	}
	if l.single() { // on the caller's goroutine, which so gets a Store's panic
		return errors.Join(append(problems, l.poll(ctx, term, members[0]))...)
	}
	results := make([]error, len(members))
	slots := make(chan struct{}, concurrentPolls)
	var wg sync.WaitGroup
	for i, c := range members {
		slots <- struct{}{}
		wg.Add(1)
		go func() {
			defer wg.Done()
			results[i] = l.poll(ctx, term, c)
			<-slots
		}()
	}
	wg.Wait()
	return errors.Join(append(problems, results...)...)
}

// poll syncs one community until it has no backlog.
func (l *Loop) poll(ctx, term context.Context, c *community) error {
	release, err := l.claim(term, c)
	if err != nil {
		return err
	}
	defer release()

	failed := map[ItemID]bool{}
	for trigger := TriggerPoll; ; trigger = TriggerBacklog {
		s := &Sync{Trigger: trigger, Polled: true, loop: l, community: c, term: term, failedInPoll: failed}
		result, err := s.run(ctx)
		if err != nil || !result.backlog {
			return errors.Join(append(result.failures, err)...)
		}
	}
}
