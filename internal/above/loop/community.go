package loop

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/above/lease"
)

// Key names a community as its platform does.
type Key struct {
	Platform opennotes.Platform
	Scope    opennotes.PlatformCommunityID
}

// KeyOf returns an identity's community, as the client would send it.
func KeyOf(who opennotes.Identity) Key {
	return Key{
		Platform: opennotes.Platform(strings.ToLower(strings.TrimSpace(string(who.Platform)))),
		Scope:    opennotes.PlatformCommunityID(strings.TrimSpace(string(who.Scope))),
	}
}

// community is all that the loop keeps for one community.
type community struct {
	key  Key
	wake chan struct{} // ends the wait of the community's goroutine

	// Under Loop.mu.
	member       bool // it is in the set; otherwise it was woken before the set was read again
	who          opennotes.Identity
	id           opennotes.CommunityID // "" until it has been looked up
	inbox        inbox
	claimRefused bool      // another loop in this process syncs it
	servedSince  time.Time // when its goroutine began to sync in this term
	busySince    time.Time // when Run's sync under way began; zero between syncs
	lastSync     time.Time
	failing      int
	err          error

	// Under Loop.syncing.
	idExpires   time.Time
	reconciler  Reconciler
	backoffs    map[ItemID]backoff
	retriesLast bool // the last item tried had failed before; see [Sync.order]
}

// community returns the entry for a key, which it adds if need be. The caller holds l.mu.
func (l *Loop) community(key Key) *community {
	if l.communities[key] == nil {
		l.communities[key] = &community{key: key, wake: make(chan struct{}, 1), backoffs: map[ItemID]backoff{}}
	}
	return l.communities[key]
}

// identities asks the adapter for its communities.
func (l *Loop) identities() (identities []opennotes.Identity, err error) {
	if l.single() {
		return []opennotes.Identity{l.config.Identity}, nil
	}
	err = catch(func() error {
		identities = l.config.Communities()
		return nil
	})
	return identities, err
}

// readSet brings the set of communities up to date. A problem leaves out only what it
// concerns, and if Communities panics, the last set stays.
func (l *Loop) readSet() (members []*community, problems []error) {
	identities, err := l.identities()
	l.mu.Lock()
	defer l.mu.Unlock()
	if err != nil {
		return l.members(), []error{fmt.Errorf("%s: Communities: %w", l.config.Name, err)}
	}
	next := make(map[Key]*community, len(identities))
	for _, who := range identities {
		key := KeyOf(who)
		if err := who.Validate(); err != nil {
			problems = append(problems, l.name(key, err))
			continue
		}
		if next[key] != nil {
			continue
		}
		c := l.community(key)
		c.member = true
		c.who = who
		next[key] = c
		members = append(members, c)
	}
	l.communities = next
	return members, problems
}

// members returns the set as it was last read. The caller holds l.mu.
func (l *Loop) members() (members []*community) {
	for _, c := range l.communities {
		if c.member {
			members = append(members, c)
		}
	}
	return members
}

// Serves reports whether a community is in the set at this moment.
func (l *Loop) Serves(key Key) (serves bool) {
	identities, err := l.identities()
	if err != nil {
		l.locked(func() { serves = l.communities[key] != nil && l.communities[key].member })
		return serves
	}
	return slices.ContainsFunc(identities, func(who opennotes.Identity) bool {
		return KeyOf(who) == key && who.Validate() == nil
	})
}

// claim keeps the other loops that share the term out of a community.
func (l *Loop) claim(term context.Context, c *community) (release func(), err error) {
	release, inherited, err := lease.Claim(term, l, fmt.Sprintf("%q", c.key))
	if err != nil {
		return nil, l.name(c.key, err)
	}
	if inherited {
		l.generation.Add(1)
	}
	return release, nil
}

// name says which community an error concerns.
func (l *Loop) name(key Key, err error) error {
	return fmt.Errorf("%s: community %.255q: %w", l.config.Name, key.Scope, err)
}
