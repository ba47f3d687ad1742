package publish

import (
	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/above/loop"
)

// Status is how a publisher is doing. Its fields are Running, Acting (false on a standby),
// Stuck, OldestSync, Failing, StoreErr and Communities, and its method Healthy sums them
// up for a health check. docs/unattended.md explains each.
type Status = loop.Status

// CommunityStatus is one community's part of a [Status]: its Platform, Scope, LastSync,
// Failing and Err.
type CommunityStatus = loop.CommunityStatus

// Status is quick, and makes no call.
func (p *Publisher) Status() Status { return p.loop.Status() }

// Serves reports whether who's community is [Config.Identity]'s, or is one of
// [Config.Communities] at this moment.
func (p *Publisher) Serves(who opennotes.Identity) bool { return p.loop.Serves(loop.KeyOf(who)) }
