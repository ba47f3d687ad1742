package serverstub

import (
	"slices"
	"sort"
	"time"

	"github.com/opennotes-ai/opennotes-go/serverstub/internal/schema"
)

// row is what the resources have in common.
type row struct {
	id               string
	community        string
	created, updated time.Time
}

func newRow(community string, now time.Time) row { return row{newID(), community, now, now} }

func (r *row) head() *row { return r }

// change sets a field. As on the server, only a new value moves the time.
func change[V comparable](r *row, now time.Time, field *V, value V) {
	if *field != value {
		*field, r.updated = value, now
	}
}

type listed interface {
	comparable
	head() *row
	resource() object
}

// timeline keeps rows oldest first, so that a page costs no more as they grow.
type timeline[T listed] struct {
	byID        map[string]T
	byCommunity map[string][]T // "" holds every row
}

func (t *timeline[T]) add(item T) {
	if t.byID == nil {
		t.byID, t.byCommunity = map[string]T{}, map[string][]T{}
	}
	r := item.head()
	t.byID[r.id] = item
	for _, key := range []string{"", r.community} {
		rows := t.byCommunity[key]
		t.byCommunity[key] = slices.Insert(rows, countUntil(rows, r.created), item) // the end, unless the clock was set back
	}
}

// remove takes rows of one community.
func (t *timeline[T]) remove(items ...T) {
	if len(items) == 0 {
		return
	}
	community := items[0].head().community
	for _, item := range items {
		delete(t.byID, item.head().id)
	}
	isRemoved := func(item T) bool {
		_, exists := t.byID[item.head().id]
		return !exists
	}
	for _, key := range []string{"", community} {
		t.byCommunity[key] = slices.DeleteFunc(t.byCommunity[key], isRemoved)
	}
}

// countUntil returns how many rows were created at or before a time.
func countUntil[T listed](rows []T, at time.Time) int {
	return sort.Search(len(rows), func(i int) bool { return rows[i].head().created.After(at) })
}

const communityFilter = "filter[community_server_id]"

// filterTests says, for each of a list's filters, whether a row passes it.
type filterTests[T listed] map[string]func(item T, want string) bool

// matching returns, oldest first, the rows that pass a list's filters: the
// community, the bounds on timeField, and the tests.
func (t *timeline[T]) matching(in schema.Values, timeField string, tests filterTests[T]) []T {
	gte, lte := "filter["+timeField+"__gte]", "filter["+timeField+"__lte]"
	rows := t.byCommunity[in.Text(communityFilter)]
	if until, ok := in.Time(lte); ok {
		rows = rows[:countUntil(rows, until)]
	}
	if since, ok := in.Time(gte); ok {
		rows = rows[countUntil(rows, since.Add(-time.Nanosecond)):]
	}
	for name, passes := range tests {
		if want, given := in[name].(string); given {
			rows = slices.DeleteFunc(slices.Clone(rows), func(item T) bool { return !passes(item, want) })
		}
	}
	return rows
}

// newest renders part of rows, newest first.
func newest[T listed](rows []T, offset, limit int) []any {
	data := []any{}
	for i := len(rows) - 1 - offset; i >= 0 && len(data) < limit; i-- {
		data = append(data, rows[i].resource())
	}
	return data
}
