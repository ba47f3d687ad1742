package serverstub

import (
	"fmt"
	"slices"
)

// FindingKind is a sort of mistake that the stub reports.
type FindingKind string

// The kinds of finding. docs/testing.md says exactly when each is made.
const (
	FindingUnfilteredList       FindingKind = "unfiltered_list"        // a list of every community's rows
	FindingIgnoredParameter     FindingKind = "ignored_parameter"      // a query parameter that has no effect
	FindingIncompleteIdentity   FindingKind = "incomplete_identity"    // no platform, user id or scope
	FindingHeaderNotUTF8        FindingKind = "header_not_utf8"        // such as a username in Latin-1
	FindingInternalHeader       FindingKind = "internal_header"        // X-Platform-* from outside
	FindingWriteWithoutBearer   FindingKind = "write_without_bearer"   // such as with X-API-Key alone
	FindingUnsafeRepeat         FindingKind = "unsafe_repeat"          // a double made after a lost answer
	FindingScopedDiscordProfile FindingKind = "scoped_discord_profile" // a second profile of one user
	FindingHookOffDiscord       FindingKind = "hook_off_discord"       // a webhook that will never be called
	FindingUnusedFault          FindingKind = "unused_fault"           // a fault that has hit no call
)

// The kinds of finding that are made only [WithPermissionFindings].
const (
	FindingCrossCommunityWrite FindingKind = "cross_community_write" // a write outside the identity's community
	FindingSelfRating          FindingKind = "self_rating"           // an author's rating of their own note
	FindingNotModerator        FindingKind = "not_moderator"         // a member's ruling, or change to another's note or rating
	FindingLateEdit            FindingKind = "late_edit"             // an edit after a rating or a ruling
)

var findingKinds = []FindingKind{
	FindingUnfilteredList, FindingIgnoredParameter, FindingIncompleteIdentity, FindingHeaderNotUTF8, FindingInternalHeader,
	FindingWriteWithoutBearer, FindingUnsafeRepeat, FindingScopedDiscordProfile, FindingHookOffDiscord, FindingUnusedFault,
	FindingCrossCommunityWrite, FindingSelfRating, FindingNotModerator, FindingLateEdit,
}

// Finding is a probable mistake, most often one that the real server would hide
// behind a 200. It changes no answer.
type Finding struct {
	Kind    FindingKind
	Message string // the harm and the remedy, in one sentence

	// Call is the first call that made the mistake, without its Header and Body.
	// It is zero for [FindingUnusedFault].
	Call Call
	// Count is how often the same mistake was made on the same route.
	Count int
}

// String describes the finding in one line.
func (f Finding) String() string {
	line := fmt.Sprintf("%s: %s", f.Kind, f.Message)
	if f.Call.Method != "" {
		line += fmt.Sprintf(" [%s]", f.Call)
	}
	if f.Count > 1 {
		line += fmt.Sprintf(" (%d times)", f.Count)
	}
	return line
}

// maxFindings is for each kind, so that a flood of one hides no other.
const maxFindings = 20

// findingLog holds each mistake once.
type findingLog struct {
	allowed []FindingKind
	entries []Finding
}

func (l *findingLog) add(f Finding) (isNew bool) {
	ofKind := 0
	for i, known := range l.entries {
		if known.Kind != f.Kind {
			continue
		}
		if known.Message == f.Message && known.Call.Route == f.Call.Route {
			l.entries[i].Count++
			return false
		}
		ofKind++
	}
	if ofKind == maxFindings || slices.Contains(l.allowed, f.Kind) {
		return false
	}
	f.Count = 1
	f.Call.Header = nil
	f.Call.Body = ""
	l.entries = append(l.entries, f)
	return true
}

// Findings returns the mistakes seen so far, oldest first and at most 20 of a kind,
// and then the faults that have yet to hit a call. They outlast [Server.Reset] and
// [Server.Close], so that one check at the end covers a whole suite.
func (s *Server) Findings() []Finding {
	s.mu.Lock()
	defer s.mu.Unlock()
	all := findingLog{s.findings.allowed, slices.Clone(s.findings.entries)}
	for _, f := range s.unusedFaults() {
		all.add(f)
	}
	return all.entries
}

// ClearFindings forgets the findings, such as one that a test caused on purpose.
func (s *Server) ClearFindings() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.findings.entries = nil
}

// report keeps findings, and logs those that are new.
func (s *Server) report(findings []Finding) {
	for _, f := range findings {
		if !s.findings.add(f) {
			continue
		}
		attrs := []any{"kind", f.Kind, "message", f.Message}
		if f.Call.Method != "" {
			attrs = append(attrs, "call", f.Call.String())
		}
		s.logger().Warn("finding", attrs...)
	}
}
