package moderation

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/above/loop"
	"github.com/opennotes-ai/opennotes-go/internal/below/paging"
)

// An action names its request by id alone, and only the request says what it acts on. After
// an upgrade or under HandledBefore, the requests of a whole history are wanted at once.
//
// A list gives 100 requests to a call, but most may have no action. So a search reads the
// request of the newest wanted action by its id, and lists those before it for as long as
// each page holds one that is wanted. Then it begins again. That is a call for each page
// where they lie close together, and never more than two calls for each action.

const (
	// searchTime is how long a sync may search. The next sync goes on with the search, so
	// other work never waits for the whole of it.
	searchTime = loop.Window / 2
	pageSize   = paging.MaxSize
)

// errUnfinished means that a search has used its time, and the next sync is to go on.
var errUnfinished = errors.New("the search is unfinished")

// search is what a reconciler keeps between the parts of a search.
type search struct {
	cursor   time.Time // the RequestedAt at which the next page begins; zero if a read by id is next
	deadline time.Time // of this sync's searching; zero until that begins
}

// wanted holds the actions whose requests are still to be read.
type wanted map[opennotes.RequestID][]*entry

// describeAll reads the requests of many actions, and calls describe for each.
func (r *reconciler) describeAll(ctx context.Context, s *loop.Sync, entries []*entry) error {
	if r.search.deadline.IsZero() {
		r.search.deadline = time.Now().Add(searchTime)
	}
	left := wanted{}
	for _, e := range entries {
		left[e.action.RequestID] = append(left[e.action.RequestID], e)
	}
	for len(left) > 0 {
		if time.Now().After(r.search.deadline) {
			return errUnfinished
		}
		read := r.readPage
		if r.search.cursor.IsZero() || len(left) == 1 {
			read = r.readNewest
		}
		if err := read(ctx, s, left); err != nil {
			return err
		}
	}
	r.search.cursor = time.Time{}
	return nil
}

// readNewest reads one request by its id, and puts the cursor there. One that cannot be read
// goes to the back, so that it does not keep the others from being found.
func (r *reconciler) readNewest(ctx context.Context, s *loop.Sync, left wanted) error {
	var candidates []*entry
	for _, entries := range left {
		candidates = append(candidates, entries...)
	}
	e := slices.MinFunc(candidates, func(a, b *entry) int {
		return cmp.Or(cmp.Compare(a.readFailures, b.readFailures), oldestFirst(b, a))
	})
	id := e.action.RequestID
	req, err := r.readRequest(ctx, s, e.action)
	switch {
	case errors.Is(err, errForeign) || loop.IsGone(err, "Request", id):
		for _, e := range left[id] {
			e.noRequest = true // which must not stop every undo
		}
		delete(left, id)
		return nil
	case err != nil:
		e.readFailures++
		return fmt.Errorf("action %q: %w", e.action.ID, err)
	}
	r.search.cursor = req.RequestedAt
	return r.found(ctx, s, left, id, req)
}

// readPage reads the requests at the cursor. It moves the cursor on if any was wanted, and
// otherwise clears it.
func (r *reconciler) readPage(ctx context.Context, s *loop.Sync, left wanted) error {
	filter := opennotes.RequestFilter{CommunityID: s.ID, Until: r.search.cursor}
	r.search.cursor = time.Time{}
	page, err := r.config.Client.Requests.List(ctx, s.Who, filter, opennotes.PageParams{Size: pageSize})
	if err != nil {
		return err
	}
	for _, req := range page.Items {
		if left[req.ID] == nil || req.CommunityID != s.ID {
			continue
		}
		// A page is worth finishing after the deadline, unless the store or Config.Subject is slow.
		foundAny := !r.search.cursor.IsZero()
		if foundAny && time.Since(r.search.deadline) > searchTime {
			r.search.cursor = req.RequestedAt
			return errUnfinished
		}
		r.search.cursor = page.Items[len(page.Items)-1].RequestedAt
		if err := r.found(ctx, s, left, req.ID, req); err != nil {
			return err
		}
	}
	return nil
}

// found describes the actions on one request. A failure of Config.Subject is that action's
// own, and does not end the search.
func (r *reconciler) found(ctx context.Context, s *loop.Sync, left wanted, id opennotes.RequestID, req *opennotes.Request) error {
	for _, e := range left[id] {
		if err := ctx.Err(); err != nil {
			return err
		}
		e.noSubject = r.findSubject(ctx, s, e, req) != nil
		if err := r.describe(ctx, s, e, req); err != nil {
			return err
		}
	}
	delete(left, id)
	return nil
}
