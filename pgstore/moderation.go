package pgstore

import (
	"context"
	"slices"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/moderation"
	"github.com/opennotes-ai/opennotes-go/publish"
)

// ModerationStore is a [moderation.Store], a [moderation.Finder], a [moderation.Leaser]
// and a [moderation.Relay]. It is safe for concurrent use.
type ModerationStore struct{ part *part }

// Load returns every record.
func (s *ModerationStore) Load(ctx context.Context) ([]moderation.Record, error) {
	rows, err := s.part.load(ctx, publish.Community{}, kindAction)
	if err != nil {
		return nil, err
	}
	return decode[moderation.Record](rows, kindAction)
}

// LoadPosts returns a community's records whose PostID is one of postIDs. It reads no others.
func (s *ModerationStore) LoadPosts(
	ctx context.Context, platform opennotes.Platform, scope opennotes.PlatformCommunityID, postIDs []string,
) ([]moderation.Record, error) {
	c := publish.Community{Platform: platform, Scope: scope}
	rows, err := s.part.read(ctx, s.part.selectByIndex(kindActionByPost, digests(c, postIDs), kindAction, publish.Community{}))
	if err != nil {
		return nil, err
	}
	wanted := map[string]bool{}
	for _, id := range postIDs {
		wanted[id] = id != ""
	}
	records, err := decode[moderation.Record](rows, kindAction)
	return slices.DeleteFunc(records, func(r moderation.Record) bool {
		return communityOf(r) != c || !wanted[r.PostID]
	}), err
}

// Save replaces a record, unless another replica is acting. It refuses a record with a
// string that is not UTF-8.
func (s *ModerationStore) Save(ctx context.Context, r moderation.Record) error {
	encoded, err := s.actionRow(r)
	if err != nil {
		return err
	}
	return s.part.save(ctx, replace, encoded)
}

// Lease is called by a [moderation.Worker]; see [moderation.Leaser].
func (s *ModerationStore) Lease(ctx context.Context) (term context.Context, release func(), err error) {
	return s.part.lease.shared(ctx)
}

// SendWakeUps is called by a standby; see [moderation.Relay]. The store keeps the
// newest 10,000, of up to 10,000 bytes each.
func (s *ModerationStore) SendWakeUps(ctx context.Context, wakeUps []moderation.WakeUp) error {
	return s.part.sendWakeUps(ctx, wakeUps)
}

// TakeWakeUps is called by the leader; see [moderation.Relay].
func (s *ModerationStore) TakeWakeUps(ctx context.Context) ([]moderation.WakeUp, error) {
	return s.part.takeWakeUps(ctx)
}

func (s *ModerationStore) actionRow(r moderation.Record) (row, error) {
	key := rowKey{bot: s.part.bot, kind: kindAction, id: string(r.ActionID)}
	return newRow(key, r, indexEntries(key, kindActionByPost, communityOf(r), r.PostID)...)
}

func communityOf(r moderation.Record) publish.Community {
	return publish.Community{Platform: r.Platform, Scope: r.Scope}
}
