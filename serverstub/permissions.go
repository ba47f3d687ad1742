package serverstub

import (
	"slices"
	"strings"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/serverstub/internal/schema"
)

// permissionAdvice is the message of each kind of finding that [WithPermissionFindings] adds.
var permissionAdvice = map[FindingKind]string{
	FindingCrossCommunityWrite: "The write reaches outside the community in X-Adapter-Scope, and the server allows that; " +
		"read the row first, and refuse unless its community is the member's.",
	FindingSelfRating: "An author rated their own note, and the server counts that rating; " +
		"refuse when the rater is the note's author.",
	FindingNotModerator: "A member who is no moderator ruled on a note, or changed another's note or rating, " +
		"and the server allows that; check the member's role or authorship first.",
	FindingLateEdit: "A note was edited after a rating or a ruling, and the server keeps those for the new text; " +
		"refuse an edit once the note has either.",
}

// permissionCheck judges one write by the state before it. The write may yet be
// refused, so any row that it names may be missing.
type permissionCheck struct {
	server *Server
	who    opennotes.Identity // zero if the call has none
	broken []FindingKind
}

// checkPermissions returns the rules that a call breaks if it succeeds.
func (s *Server) checkPermissions(c *incoming) []FindingKind {
	if !s.config.permissionFindings || c.route.permit == nil {
		return nil
	}
	p := permissionCheck{server: s, who: c.who}
	c.route.permit(&p, c)
	return p.broken
}

func (p *permissionCheck) breaks(kind FindingKind) {
	if !slices.Contains(p.broken, kind) {
		p.broken = append(p.broken, kind)
	}
}

// anonymous calls have no community and no role to hold against them.
func (p *permissionCheck) anonymous() bool { return p.who.UserID == "" }

// inScope checks a community that is named by its platform's id alone.
func (p *permissionCheck) inScope(platformID string) {
	if !p.anonymous() && schema.Strip(platformID) != string(p.who.Scope) {
		p.breaks(FindingCrossCommunityWrite)
	}
}

func (p *permissionCheck) onPlatform(platform string) {
	if !p.anonymous() && !strings.EqualFold(platform, string(p.who.Platform)) {
		p.breaks(FindingCrossCommunityWrite)
	}
}

// inCommunity checks a community that is named by the server's id.
func (p *permissionCheck) inCommunity(id string) {
	if m := p.server.communities[id]; m != nil {
		p.onPlatform(m.platform)
		p.inScope(m.platformID)
	}
}

func (p *permissionCheck) onRequest(id string) {
	if r := p.server.requests.byID[id]; r != nil {
		p.inCommunity(r.community)
	}
}

// onNote also returns the note, or nil if there is none.
func (p *permissionCheck) onNote(id string) *note {
	n := p.server.notes.byID[id]
	if n != nil {
		p.inCommunity(n.community)
	}
	return n
}

// inNameOf checks the profile that a note or a rating is filed under.
func (p *permissionCheck) inNameOf(profileID string) {
	if !p.anonymous() && p.server.isOutsider(profileID, p.who) {
		p.breaks(FindingCrossCommunityWrite)
	}
}

func (p *permissionCheck) asModerator() {
	isModerator := p.who.Moderator || p.who.Admin
	if !p.anonymous() && !isModerator {
		p.breaks(FindingNotModerator)
	}
}

func (p *permissionCheck) asOwnerOrModerator(profileID string, sender opennotes.Identity) {
	if !p.server.owns(p.who, profileID, sender) {
		p.asModerator()
	}
}

// notAsAuthor also catches an author who has two profiles, and rates with the second.
func (p *permissionCheck) notAsAuthor(n *note, rater string) {
	bothAreCallers := p.server.isProfileOf(rater, p.who) && p.server.isProfileOf(n.author, p.who)
	if rater == n.author || bothAreCallers {
		p.breaks(FindingSelfRating)
	}
}

// The rules of each write route follow. A bot moves actions, resets requests and asks for
// scoring runs under its own identity, so only notes and ratings have rules about roles.

func permitNewRequest(p *permissionCheck, c *incoming) {
	p.inScope(c.in.Text("community_server_id"))
}

func permitRequestWrite(p *permissionCheck, c *incoming) {
	p.onRequest(c.pathID)
	p.onNote(c.in.Text("note_id"))
}

func permitNewNote(p *permissionCheck, c *incoming) {
	p.inCommunity(c.in.Text("community_server_id")) // the server checks that the request is of this community
	p.inNameOf(c.in.Text("author_id"))
}

func permitEdit(p *permissionCheck, c *incoming) {
	n := p.onNote(c.pathID)
	if n == nil {
		return
	}
	p.asOwnerOrModerator(n.author, n.sender)
	newSummary := c.in.TextOr("summary", n.summary) != n.summary
	newClassification := c.in.TextOr("classification", n.classification) != n.classification
	changes := newSummary || newClassification
	judged := len(n.ratings) > 0 || n.ruled()
	if changes && judged {
		p.breaks(FindingLateEdit)
	}
}

func permitNoteDeletion(p *permissionCheck, c *incoming) {
	if n := p.onNote(c.pathID); n != nil {
		p.asOwnerOrModerator(n.author, n.sender)
	}
}

func permitRuling(p *permissionCheck, c *incoming) {
	p.onNote(c.pathID)
	p.asModerator()
}

func permitRating(p *permissionCheck, c *incoming) {
	n := p.onNote(c.in.Text("note_id"))
	if n == nil {
		return
	}
	rater := c.in.Text("rater_id")
	p.inNameOf(rater)
	p.notAsAuthor(n, rater)
	earlier := n.ratingBy(rater)
	if earlier == nil {
		return
	}
	isRetry := sameMember(earlier.sender, p.who) && earlier.level == c.in.Text("helpfulness_level")
	if !isRetry {
		p.asOwnerOrModerator(rater, earlier.sender)
	}
}

func permitRatingUpdate(p *permissionCheck, c *incoming) {
	if r := p.server.ratings[c.pathID]; r != nil {
		p.inCommunity(r.community)
		p.notAsAuthor(r.note, r.rater)
		p.asOwnerOrModerator(r.rater, r.sender)
	}
}

func permitNewAction(p *permissionCheck, c *incoming) {
	p.inCommunity(c.in.Text("community_server_id"))
	p.onRequest(c.in.Text("request_id"))
	p.onNote(c.in.Text("note_id"))
}

func permitMove(p *permissionCheck, c *incoming) {
	if a := p.server.actions.byID[c.pathID]; a != nil {
		p.inCommunity(a.community)
	}
}

func permitCommunityWrite(p *permissionCheck, c *incoming) {
	p.inCommunity(c.pathID)
}

func permitRegistration(p *permissionCheck, c *incoming) {
	p.onPlatform(c.in.Text("platform"))
	p.inScope(c.in.Text("platform_community_server_id"))
}

func permitRename(p *permissionCheck, c *incoming) {
	p.onPlatform(c.in.TextOr("platform", "discord"))
	p.inScope(c.pathID)
}

// A hook's platform is not checked. It is always Discord, which [FindingHookOffDiscord] reports.
func permitNewHook(p *permissionCheck, c *incoming) {
	p.inScope(c.in.Text("platform_community_server_id"))
}

func permitHookWrite(p *permissionCheck, c *incoming) {
	if h, _ := p.server.findHook(c.pathID); h != nil {
		p.inScope(p.server.communities[h.community].platformID)
	}
}
