package loop

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/opennotes-ai/opennotes-go"
)

// Key names a community as its platform does.
type Key struct {
	Platform opennotes.Platform
	Scope    opennotes.PlatformCommunityID
}

// KeyOf returns an identity's community, as the client would send it.
func KeyOf(who opennotes.Identity) Key {
	return Key{
		opennotes.Platform(strings.ToLower(strings.TrimSpace(string(who.Platform)))),
		opennotes.PlatformCommunityID(strings.TrimSpace(string(who.Scope))),
	}
}

// member is a community in the set.
type member struct {
	key  Key
	wake chan struct{}

	// Under Loop.mu.
	who      opennotes.Identity
	id       opennotes.CommunityID
	lastSync time.Time
	failing  int

	// Only for the look under way.
	idExpires time.Time
	keeper    Keeper
	setbacks  map[string]setback
}

// refresh asks for the current set. A problem leaves out only what it concerns.
func (l *Loop) refresh() (members []*member, problems []error) {
	identities := []opennotes.Identity{l.config.Identity}
	var err error
	if !l.single() {
		err = catch(func() error { identities = l.config.Communities(); return nil })
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if err != nil {
		return slices.Collect(maps.Values(l.members)), []error{fmt.Errorf("%s: Communities: %w", l.config.Name, err)}
	}
	next := make(map[Key]*member, len(identities))
	for _, who := range identities {
		key := KeyOf(who)
		if err := who.Validate(); err != nil {
			problems = append(problems, l.name(key, err))
			continue
		}
		if next[key] != nil {
			continue
		}
		m := l.members[key]
		if m == nil {
			m = &member{key: key, wake: make(chan struct{}, 1), setbacks: map[string]setback{}}
		}
		if l.awaited[key] {
			signal(m.wake)
		}
		m.who, next[key], members = who, m, append(members, m)
	}
	l.members = next
	clear(l.awaited)
	return members, problems
}

func (l *Loop) name(key Key, err error) error {
	return fmt.Errorf("%s: community %.255q: %w", l.config.Name, key.Scope, err)
}
