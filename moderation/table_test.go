package moderation_test

import (
	"errors"
	"net/http"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/moderation"
)

const apply, undo = "apply hide p", "undo hide p"

type states = []opennotes.ActionState

func TestTheLifeOfAProposal(t *testing.T) {
	s := newScene(t)
	id := s.propose("p", tier2, hide)
	s.poll(apply)
	assert.Equal(t, applied, s.get(id).State)
	assert.Equal(t, "did-p", s.get(id).PlatformActionID)
	s.poll()

	s.move(id, overturned)
	s.poll(undo)
	assert.Equal(t, scanExempt, s.get(id).State)
	assert.Equal(t, "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad", s.get(id).ScanExemptContentHash, `the SHA-256 of "abc"`)

	s.move(id, proposed)
	s.poll(apply)
	assert.Equal(t, applied, s.get(id).State)
}

func TestWhatOthersDoBetweenPolls(t *testing.T) {
	type stage struct {
		moves states
		want  []string
	}
	for name, tc := range map[string]struct {
		tier   opennotes.ActionTier
		stages []stage
		end    opennotes.ActionState
	}{
		"born applied":                       {tier1, []stage{{nil, []string{apply}}, {states{retroReview, confirmed}, nil}}, confirmed},
		"taken on to confirmed":              {tier2, []stage{{states{applied, retroReview, confirmed}, []string{apply}}}, confirmed},
		"applied after a review":             {tier2, []stage{{states{underReview}, nil}, {states{applied, retroReview}, []string{apply}}}, retroReview},
		"dismissed before we saw it":         {tier2, []stage{{states{dismissed}, nil}}, dismissed},
		"overturned before we applied it":    {tier1, []stage{{states{overturned}, nil}}, scanExempt},
		"overturned and exempted by others":  {tier1, []stage{{nil, []string{apply}}, {states{overturned, scanExempt}, []string{undo}}}, scanExempt},
		"a second round that others began":   {tier2, []stage{{nil, []string{apply}}, {states{overturned, scanExempt, proposed}, []string{undo, apply}}}, applied},
		"a second round that others applied": {tier1, []stage{{states{overturned}, nil}, {states{proposed, applied}, []string{apply}}}, applied},
	} {
		t.Run(name, func(t *testing.T) {
			s := newScene(t)
			id := s.propose("p", tc.tier, hide)
			for _, r := range tc.stages {
				s.move(id, r.moves...)
				s.poll(r.want...)
			}
			assert.Equal(t, tc.end, s.get(id).State)
			s.restart()
			s.poll()
		})
	}
}

func TestChangesThatCancelOutAreFound(t *testing.T) {
	s := newScene(t)
	id := s.propose("p", tier1, hide)
	s.poll(apply)
	s.move(id, overturned, scanExempt, proposed, dismissed)
	s.poll(undo)
}

func TestAMoveBetweenOurApplyAndOurAcknowledgement(t *testing.T) {
	for state, want := range map[opennotes.ActionState][]string{dismissed: {apply, undo}, applied: {apply}, underReview: {apply}} {
		s := newScene(t)
		id := s.propose("p", tier2, hide)
		s.during = func(string, *opennotes.Action) error { s.during = nil; s.move(id, state); return nil }
		s.poll(want...)
		assert.Equal(t, state, s.get(id).State)
		if state == underReview {
			s.move(id, dismissed)
			s.poll(undo)
		}
	}
}

func TestAnAcknowledgementThatComesTooLate(t *testing.T) {
	s := newScene(t)
	id := s.propose("p", tier2, hide)
	s.restart(func(c *moderation.Config) {
		c.Client = s.stub.Client(opennotes.WithHTTPClient(&http.Client{Transport: beforeMove(func() { s.move(id, dismissed) })}))
	})
	s.poll(apply, undo)
}

type beforeMove func()

func (f beforeMove) RoundTrip(r *http.Request) (*http.Response, error) {
	if r.Method == http.MethodPatch {
		f()
	}
	return http.DefaultTransport.RoundTrip(r)
}

func TestAnApplyThatMayHaveWorkedIsUndone(t *testing.T) {
	s := newScene(t)
	id := s.propose("p", tier1, hide)
	s.during = func(string, *opennotes.Action) error { s.during = nil; return errors.New("timeout") }
	require.Error(t, s.tryPoll(apply))
	s.move(id, overturned)
	s.restart()
	s.poll(undo)
}

func TestUndoGetsThePlatformsIDEvenForTier1(t *testing.T) {
	s := newScene(t)
	id := s.propose("p", tier1, hide)
	s.poll(apply)
	s.move(id, overturned)
	s.during = func(_ string, a *opennotes.Action) error {
		assert.Equal(t, "did-p", a.PlatformActionID)
		assert.Contains(t, a.Evidence, "labels")
		return nil
	}
	s.poll(undo)
}

func TestTwoTiersOnOneRequest(t *testing.T) {
	for second, holdsBack := range map[opennotes.ActionType]bool{hide: true, opennotes.ActionTypeDelete: true, opennotes.ActionTypeWarn: false} {
		t.Run(string(second), func(t *testing.T) {
			s := newScene(t)
			a, b := s.propose("p", tier1, hide), s.propose("p", tier2, second)
			s.poll(apply, "apply "+string(second)+" p")
			now, later := []string{undo}, []string(nil)
			if holdsBack {
				now, later = later, now
			}
			s.move(a, overturned)
			s.poll(now...)
			assert.Equal(t, scanExempt, s.get(a).State)
			s.restart()
			s.poll()
			s.move(b, overturned)
			s.poll(append(later, "undo "+string(second)+" p")...)
		})
	}
}

func TestAFirstStart(t *testing.T) {
	start := time.Now().Truncate(time.Second)
	s := newScene(t, func(c *moderation.Config) { c.HandledBefore = start })
	s.stub.SetTime(start.Add(-time.Hour))
	old := s.propose("old", tier1, hide)
	s.move(s.propose("overturned", tier1, hide), overturned)
	s.move(s.propose("exempt", tier1, hide), overturned, scanExempt)
	s.propose("waiting", tier2, hide)
	s.stub.SetTime(start)
	s.propose("new", tier1, hide)
	s.poll("undo hide overturned", "apply hide waiting", "apply hide new")
	s.move(old, overturned)
	s.poll("undo hide old")
}

func TestThePackagesDocHasTheSameTable(t *testing.T) {
	doc, err := os.ReadFile("doc.go")
	require.NoError(t, err)
	var lines []string
	for line := range strings.Lines(string(doc)) {
		lines = append(lines, strings.Join(strings.Fields(line), " "))
	}
	rows := moderation.TableRows()
	require.Len(t, rows, 8)
	for _, row := range rows {
		assert.Contains(t, lines, "// "+row)
	}
}
