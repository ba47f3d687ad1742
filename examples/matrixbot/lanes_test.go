package main

import (
	"context"
	"errors"
	"log/slog"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"maunium.net/go/mautrix"
)

func TestHowLongAFailingTaskHoldsUpItsLane(t *testing.T) {
	defer slog.SetLogLoggerLevel(slog.SetLogLoggerLevel(slog.LevelError + 1))
	const failsFor = time.Hour
	errTrouble := errors.New("500")
	for _, tc := range []struct {
		name    string
		fail    func() error
		outage  bool
		waitFor time.Duration
	}{
		{name: "a refusal is dropped at once", fail: func() error { return mautrix.MForbidden }},
		{name: "a panic is dropped at once", fail: func() error { panic("a bug") }},
		{name: "trouble in one room is given up", fail: func() error { return errTrouble }, waitFor: giveUpAfter},
		{name: "an outage is sat out", fail: func() error { return errTrouble }, outage: true, waitFor: failsFor},
		{name: "a rate limit is sat out", fail: func() error { return mautrix.MLimitExceeded }, waitFor: failsFor},
	} {
		synctest.Test(t, func(t *testing.T) {
			var b bot
			start := time.Now()
			if !tc.outage {
				b.hearingSince.Store(&start)
			}
			waited := -time.Hour

			b.schedule(t.Context(), &batch{}, lane{}, func(context.Context) error {
				if time.Since(start) < failsFor {
					return tc.fail()
				}
				return nil
			})
			b.schedule(t.Context(), &batch{}, lane{}, func(context.Context) error {
				waited = time.Since(start)
				return nil
			})
			b.lanes.running.Wait()

			assert.GreaterOrEqual(t, waited, tc.waitFor, tc.name)
			assert.LessOrEqual(t, waited, tc.waitFor*11/10, tc.name)
		})
	}
}
