package pgstore

import (
	"strings"

	"github.com/opennotes-ai/opennotes-go/publish"
)

// These functions return a SELECT of whole rows, for [part.read].

// selectRows needs a condition after it.
const selectRows = `SELECT kind, platform, scope, id, record FROM opennotes_records WHERE `

// selectKinds selects the bot's rows of some kinds, in all communities.
func (p *part) selectKinds(kinds ...kind) string {
	return selectRows + `bot = ` + text(p.bot) + ` AND kind IN (` + textList(kinds) + `)`
}

// selectByID selects a community's rows of one kind that have these ids.
func (p *part) selectByID(k kind, c publish.Community, ids []string) string {
	return selectForEach(ids, selectRows+p.inCommunity(k, c)+` AND id = wanted`)
}

// selectRulings selects the rulings on some notes, and under some collations a few more.
//
// A ruling's id is its note's id, a space, its time as a number, and then words. Collations
// disagree on where a space or a letter sorts, so a range over the prefix alone could miss
// rows. They agree on the order of digits, so the range is over the number, once for each
// of its signs. Only a time of nines alone could sort above it, and the next is in 2286.
func (p *part) selectRulings(c publish.Community, notes []string) string {
	const aboveAnyInt64 = `99999999999999999999`
	var prefixes []string
	for _, note := range notes {
		prefixes = append(prefixes, note+" ", note+" -")
	}
	return selectForEach(prefixes, selectRows+p.inCommunity(kindRuling, c)+
		` AND id BETWEEN wanted || '0' AND wanted || '`+aboveAnyInt64+`'`)
}

// selectByIndex selects the rows that an index's entries lead to from these digests. The
// rows are of kind k, and their keys have the community c.
func (p *part) selectByIndex(index kind, digests []string, k kind, c publish.Community) string {
	entries := selectRows + `(bot, kind, platform, scope) = (` + text(p.bot) + `, ` + text(string(index)) + `, '', wanted)`
	records := selectRows + p.inCommunity(k, c) + ` AND id = entry.id`
	return selectForEach(digests, `SELECT target.* FROM `+probe(entries)+` AS entry, `+probe(records)+` AS target`)
}

// selectForEach runs a SELECT once for each value, which it can name as wanted.
func selectForEach(values []string, selection string) string {
	return `SELECT DISTINCT found.* FROM unnest(ARRAY[` + textList(values) + `]::text[]) AS wanted, ` +
		probe(selection) + ` AS found`
}

// probe has a SELECT run once for each row to its left. Without the OFFSET, the planner
// may choose a join that reads a whole community.
func probe(selection string) string { return `LATERAL (` + selection + ` OFFSET 0)` }

// inCommunity returns an SQL condition on all of the primary key but the id.
func (p *part) inCommunity(k kind, c publish.Community) string {
	return `(bot, kind, platform, scope) = (` +
		textList([]string{p.bot, string(k), string(c.Platform), string(c.Scope)}) + `)`
}

// textList returns SQL literals with commas between them.
func textList[S ~string](values []S) string {
	literals := make([]string, len(values))
	for i, value := range values {
		literals[i] = text(string(value))
	}
	return strings.Join(literals, ", ")
}
