package serverstub

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/opennotes-ai/opennotes-go"
)

// Fault makes calls fail. Set at least one of Status, Delay, Drop, Truncate and
// LoseAnswer.
type Fault struct {
	// Route is a method and a path, with or without its /api/... prefix, such as
	// "POST /requests" or "GET /notes/{id}". Empty means every call.
	Route string
	// Scope aims it at one community: calls whose X-Adapter-Scope is this. Empty
	// means any.
	Scope opennotes.PlatformCommunityID
	// Times is how many calls it hits. 0 means until [Server.ClearFaults].
	Times int
	// Chance is the share of matching calls that it hits, drawn from a fixed
	// seed. 0 means all.
	Chance float64

	// Status is answered in place of doing the work, with Header and Body. An
	// empty Body means an error in the server's form: for 401 and 403, its refusal of the key.
	Status int
	Header http.Header
	Body   string

	// Delay holds the call first. If the caller gives up, no work is done.
	Delay time.Duration
	// Drop closes the connection in place of doing the work.
	Drop bool
	// Truncate does the work, sends half of the answer and closes the connection.
	Truncate bool
	// LoseAnswer does the work first. Then it waits for Delay, and answers with
	// Status or, without one, closes the connection.
	LoseAnswer bool
}

type injected struct {
	Fault
	hits int
}

// Inject adds a fault. A call meets at most one: the oldest that hits it. Inject
// fails for a fault that names no route of the stub's, or would do nothing.
func (s *Server) Inject(f Fault) error {
	if err := f.check(); err != nil {
		return err
	}
	f.Header = f.Header.Clone()
	return s.arrange(func() error {
		s.faults = append(s.faults, &injected{Fault: f})
		return nil
	})
}

func (f Fault) check() error {
	if err := checkRoute(f.Route); err != nil {
		return err
	}
	validChance := f.Chance >= 0 && f.Chance <= 1 // which NaN is not
	hasAnswer := f.Status != 0 || f.Header != nil || f.Body != ""
	validStatus := f.Status >= 200 && f.Status <= 599
	breaksConnection := f.Drop || f.Truncate || f.LoseAnswer
	switch {
	case f.Times < 0 || f.Delay < 0 || !validChance:
		return errors.New("serverstub: a fault's Times and Delay must not be negative, and its Chance must be 0 to 1")
	case hasAnswer && !validStatus:
		return errors.New("serverstub: a fault with an answer needs a Status from 200 to 599")
	case !hasAnswer && !breaksConnection && f.Delay == 0:
		return errors.New("serverstub: the fault does nothing; set Status, Delay, Drop, Truncate or LoseAnswer")
	case f.Drop && (hasAnswer || f.Truncate):
		return errors.New("serverstub: a fault that drops the connection can have no Status or Truncate")
	}
	return nil
}

// ClearFaults removes every fault.
func (s *Server) ClearFaults() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.dropFaults()
}

func (s *Server) dropFaults() {
	s.report(s.unusedFaults())
	s.faults = nil
}

func (s *Server) unusedFaults() []Finding {
	var findings []Finding
	for _, f := range s.faults {
		if f.hits > 0 {
			continue
		}
		aim := cmp.Or(f.Route, "any route")
		if f.Scope != "" {
			aim += fmt.Sprintf(" in %.100q", f.Scope)
		}
		findings = append(findings, Finding{
			Kind:    FindingUnusedFault,
			Message: "A fault for " + aim + " never fired, so its test proved nothing; aim it at a call that the test makes.",
		})
	}
	return findings
}

// takeFault returns the zero Fault, which does nothing, if none hits.
func (s *Server) takeFault(c *incoming) Fault {
	scope := strings.TrimSpace(c.Header.Get("X-Adapter-Scope"))
	for i, f := range s.faults {
		inScope := f.Scope == "" || string(f.Scope) == scope
		if !c.route.is(f.Route) || !inScope {
			continue
		}
		if f.Chance > 0 && s.dice.Float64() >= f.Chance {
			continue
		}
		f.hits++
		if f.hits == f.Times {
			s.faults = slices.Delete(s.faults, i, i+1)
		}
		return f.Fault
	}
	return Fault{}
}

// hidesOutcome reports whether the caller cannot know that the work was done. A 4xx
// tells it that the work was not, so it is right to try again.
func (f Fault) hidesOutcome() bool {
	return (f.LoseAnswer || f.Truncate) && f.Status/100 != 4
}

func (f Fault) doesWork() bool {
	replacesWork := f.Status != 0 || f.Drop
	return f.LoseAnswer || !replacesWork
}

// keyRefusals are the server's own words, by which a client tells it from a proxy.
var keyRefusals = map[int]string{
	http.StatusUnauthorized: "Invalid authentication credentials",
	http.StatusForbidden:    "API key lacks required scope",
}

// replace returns what the caller gets in place of the true answer.
func (f Fault) replace(answer reply, arrived bool) reply {
	switch {
	case !arrived:
		return reply{reason: "injected fault: given up during the delay"}
	case f.Status != 0:
		answer = detailError(f.Status, "%s", cmp.Or(keyRefusals[f.Status], "injected fault"))
		answer.reason = "injected fault"
		answer.header = f.Header
		if f.Body != "" {
			answer.body = []byte(f.Body)
		}
	case f.LoseAnswer:
		return reply{reason: fmt.Sprintf("injected fault: the answer, %d, was lost", answer.status)}
	case f.Drop:
		return reply{reason: "injected fault: connection dropped"}
	case f.Truncate:
		answer.reason = "injected fault: answer truncated"
	}
	return answer
}

// sleep reports false if the caller or the stub went away first.
func (s *Server) sleep(ctx context.Context, d time.Duration) bool {
	if d == 0 {
		return true
	}
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
	case <-s.life.Done():
	}
	return false
}
