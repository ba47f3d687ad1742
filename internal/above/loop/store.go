package loop

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/opennotes-ai/opennotes-go/internal/above/lease"
)

const (
	// StoreTimeout bounds each call to a store.
	StoreTimeout = 5 * time.Minute
	// storeTries is how often Run calls an unavailable store, a second apart, before it
	// gives way. Ending a term cuts short the steps of every community, so a blip must not.
	storeTries = 3
)

// Load makes a call that reads the store.
func (s *Sync) Load(ctx context.Context, doing string, call func(context.Context) error) error {
	err := s.useStore(ctx, func() error {
		ctx, cancel := context.WithTimeout(ctx, StoreTimeout)
		defer cancel()
		return call(ctx)
	})
	if err != nil && ctx.Err() != nil {
		return ctx.Err() // the store is not at fault
	}
	return asStoreError(doing, err)
}

// Save makes a call that writes to the store. The call outlives ctx, so that stopping
// does not lose the record of finished work.
func (s *Sync) Save(ctx context.Context, doing string, call func(context.Context) error) error {
	err := s.useStore(ctx, func() error {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), StoreTimeout)
		defer cancel()
		return call(ctx)
	})
	s.loop.saveFailed.Store(err != nil)
	return asStoreError(doing, err)
}

// MustSaveBeforeStep reports whether a record is to be saved before a step even if it is
// unchanged. The save proves that the step can be recorded. In a shared store it also
// proves that this process still leads.
func (s *Sync) MustSaveBeforeStep() bool {
	return s.loop.config.Leaser != nil || s.loop.saveFailed.Load()
}

func (s *Sync) useStore(ctx context.Context, call func() error) error {
	if s.Polled {
		return call()
	}
	return retryStore(ctx, call)
}

func retryStore(ctx context.Context, call func() error) error {
	for try := 1; ; try++ {
		began := time.Now()
		err := call()
		timedOut := time.Since(began) > storeTries*time.Second // it has had its time already
		if !errors.Is(err, lease.ErrStandby) || try == storeTries || timedOut {
			return err
		}
		if !sleep(ctx, time.Second) {
			return err
		}
	}
}

func asStoreError(doing string, err error) error {
	if err == nil {
		return nil
	}
	return storeError{fmt.Errorf("%s: %w", doing, err)}
}
