package loop

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"time"

	"github.com/opennotes-ai/opennotes-go"
)

// ErrOtherServer means that the records were made for another server than the client's.
var ErrOtherServer = errors.New("the store's records were made for another server, so nothing was changed; " +
	"correct the client's base URL or, if this server has replaced that one for good, " +
	"start once with ServerReplaced set")

// identify makes sure that the sync has the community's id on the server, and a
// Reconciler for it. The id changes only if the server is rebuilt, or is another one.
func (s *Sync) identify(ctx context.Context) error {
	l, c := s.loop, s.community
	if s.Began.Before(c.idExpires) {
		return nil
	}
	id, err := s.lookUp(ctx)
	if err != nil {
		return err
	}
	if id != s.ID {
		s.ID = id
		c.reconciler = l.config.NewReconciler()
		l.locked(func() { c.id = id })
	}
	s.ConfirmID()
	return nil
}

func (s *Sync) lookUp(ctx context.Context) (opennotes.CommunityID, error) {
	community, err := s.loop.config.Client.Communities.Lookup(ctx, s.Who, opennotes.LookupCommunityParams{})
	if err == nil {
		return community.ID, nil
	}
	unknown := errors.Is(err, opennotes.ErrNotFound) && strings.HasPrefix(answerIn(err).Message, "Community server not found")
	unsendable := errors.Is(err, opennotes.ErrInvalidArgument) && s.calls.Load() == 0
	if unknown || unsendable {
		return "", s.fatalIfSingle(err)
	}
	return "", err
}

// ConfirmID says that the server has just shown a row with the sync's ID, which saves
// looking it up. Otherwise the id expires within the hour, at a time unlike the others'.
func (s *Sync) ConfirmID() {
	if !s.confirmed {
		s.confirmed = true
		s.community.idExpires = time.Now().Add(30*time.Minute + rand.N(20*time.Minute))
	}
}

// VerifyID fails unless the server still knows the community by the sync's ID. Call it
// before believing that a row is gone: to another server, every row is.
func (s *Sync) VerifyID(ctx context.Context) error {
	if s.confirmed {
		return nil
	}
	id, err := s.lookUp(ctx)
	if err != nil {
		return err
	}
	if id != s.ID {
		s.community.idExpires = time.Time{} // the next sync starts afresh, and checks the records
		return fmt.Errorf("its id on the server has changed from %s to %s, so this may be another server", s.ID, id)
	}
	s.ConfirmID()
	return nil
}

// OtherServer returns the error for records that are not this server's.
func (s *Sync) OtherServer(evidence string) error {
	s.community.idExpires = time.Time{} // so that the right server is noticed as soon as it is back
	return s.fatalIfSingle(fmt.Errorf("%s: %w", evidence, ErrOtherServer))
}

// fatalIfSingle has err end Run, unless Run has other communities to go on with.
func (s *Sync) fatalIfSingle(err error) error {
	if s.loop.single() {
		return fatalError{err}
	}
	return err
}
