package lease

import (
	"context"
	"fmt"
	"slices"
	"sync"
)

// Func is the method of a [Leaser].
type Func func(context.Context) (term context.Context, release func(), err error)

// Share lets several callers in one process hold one lease. They get the same term, and
// the last to leave releases it. So a new term begins only once all work of the old one
// has ended. The callers keep out of each other's way with [Claim].
func Share(acquire Func) Func { return (&shared{acquire: acquire}).join }

type shared struct {
	acquire Func

	mu      sync.Mutex
	holders int
	term    context.Context // these two are set while there are holders
	release func()
}

func (s *shared) join(ctx context.Context) (context.Context, func(), error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.holders == 0 {
		term, release, err := s.acquire(ctx)
		if err != nil {
			return nil, nil, err
		}
		s.term = context.WithValue(term, claimsKey{}, &claims{byName: map[string]*claim{}})
		s.release = release
	} else if s.term.Err() != nil {
		return nil, nil, context.Cause(s.term)
	}
	s.holders++
	return s.term, sync.OnceFunc(s.leave), nil
}

func (s *shared) leave() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.holders--
	if s.holders == 0 {
		s.release()
	}
}

// Owner is a holder of a shared lease that claims communities.
type Owner interface {
	// Receive takes a wake-up that another holder took from the store.
	Receive(WakeUp)
}

// claimsKey finds the claims in a term from [Share].
type claimsKey struct{}

type claims struct {
	mu     sync.Mutex
	byName map[string]*claim
}

type claim struct {
	owner Owner // the present one, or the last
	count int   // how often the owner holds it; 0 if it is free
}

// Claim gives one owner a community, until it releases it. While another has it, Claim
// returns an [ErrStandby]. Inherited says that another has had it in this term, and so may
// have changed its records. A term that is not from [Share] has one holder, who gets all.
func Claim(term context.Context, owner Owner, community string) (release func(), inherited bool, err error) {
	all, ok := term.Value(claimsKey{}).(*claims)
	if !ok {
		return func() {}, false, nil
	}
	all.mu.Lock()
	defer all.mu.Unlock()
	c := all.byName[community]
	if c == nil {
		c = &claim{owner: owner}
		all.byName[community] = c
	}
	inherited = c.owner != owner
	if inherited && c.count > 0 {
		return nil, false, fmt.Errorf("%w: another in this process is acting on it, with the same store", ErrStandby)
	}
	c.owner = owner
	c.count++
	return func() {
		all.mu.Lock()
		defer all.mu.Unlock()
		c.count--
	}, inherited, nil
}

// OtherOwners returns those, other than self, who hold a claim in a term.
func OtherOwners(term context.Context, self Owner) (others []Owner) {
	all, ok := term.Value(claimsKey{}).(*claims)
	if !ok {
		return nil
	}
	all.mu.Lock()
	defer all.mu.Unlock()
	for _, c := range all.byName {
		if c.count > 0 && c.owner != self && !slices.Contains(others, c.owner) {
			others = append(others, c.owner)
		}
	}
	return others
}
