// Package paging visits every row of a list that is ordered newest first by one
// time. It pages by that time, not by offset, since offsets shift when rows come
// or go.
package paging

import (
	"errors"
	"fmt"
	"iter"
	"maps"
	"time"
)

// MaxSize is the most rows that a page holds.
const MaxSize = 100

// Query asks for one page of the rows between two inclusive bounds, of which
// either may be zero. Number counts from 1, and 0 means the first.
type Query struct {
	Since, Until time.Time
	Number, Size int
}

// List is a list on a server.
type List[T any] struct {
	Fetch func(Query) (rows []*T, total int, err error)
	Key   func(*T) (id string, at time.Time)
}

var errNoProgress = errors.New("opennotes: the list does not advance: the server, or a cache before it, ignores the time filter or leaves out times")

// Bounds turns inclusive bounds into UTC and whole microseconds, which is all
// that the server keeps, without letting more rows in.
func Bounds(since, until time.Time) (time.Time, time.Time) {
	return since.Add(time.Microsecond - 1).Truncate(time.Microsecond).UTC(), until.Truncate(time.Microsecond).UTC()
}

// Ends yields the newest page of the rows from a time on, and then at least the
// MaxSize oldest of them, in three calls at most. An error is the last thing yielded.
func (w List[T]) Ends(since time.Time) iter.Seq2[*T, error] {
	return func(yield func(*T, error) bool) {
		q, numbers := Query{Since: since, Size: MaxSize}, []int{1}
		for i := 0; i < len(numbers); i++ {
			q.Number = numbers[i]
			rows, total, err := w.read(q)
			if err != nil {
				yield(nil, err)
				return
			}
			if i == 0 && len(rows) > 0 {
				_, q.Until = w.Key(rows[0]) // so that new rows do not shift the pages
				last := (total + MaxSize - 1) / MaxSize
				for n := last; n > max(1, last-2); n-- {
					numbers = append(numbers, n)
				}
			}
			for _, row := range rows {
				if !yield(row, nil) {
					return
				}
			}
		}
	}
}

// All yields the rows between two bounds. An error is the last thing yielded.
func (w List[T]) All(since, until time.Time) iter.Seq2[*T, error] {
	return func(yield func(*T, error) bool) {
		if err := w.walk(since, until, func(row *T) bool { return yield(row, nil) }); err != nil {
			yield(nil, err)
		}
	}
}

func (w List[T]) walk(since, cursor time.Time, yield func(*T) bool) error {
	var missed error               // reported last, so that older rows still come
	seen := map[string]time.Time{} // rows at the cursor's time, which the next page repeats
	yieldNew := func(rows []*T) bool {
		for _, row := range rows {
			id, at := w.Key(row)
			_, repeated := seen[id]
			seen[id] = at
			if !repeated && !yield(row) {
				return false
			}
		}
		return true
	}
	for {
		rows, total, err := w.read(Query{Since: since, Until: cursor, Size: MaxSize})
		if err != nil {
			return err
		}
		if len(rows) == 0 {
			return missed
		}
		_, newest := w.Key(rows[0])
		_, oldest := w.Key(rows[len(rows)-1])
		if !yieldNew(rows) {
			return nil
		}
		maps.DeleteFunc(seen, func(_ string, at time.Time) bool { return !at.Equal(oldest) })
		switch {
		case len(rows) < MaxSize && total <= len(rows):
			return missed
		case oldest.IsZero():
			return errNoProgress
		case newest.After(oldest):
			cursor = oldest
			continue
		}

		// The page holds a single time, so the cursor cannot get past it.
		tied, whole, err := w.readTied(oldest)
		if err != nil {
			return err
		}
		if !yieldNew(tied) {
			return nil
		}
		if !whole {
			missed = fmt.Errorf("opennotes: the list does not advance through the rows dated %s, so some were missed; try again, or narrow the filter",
				oldest.Format(time.RFC3339Nano))
		}
		cursor = oldest.Add(-time.Microsecond)
	}
}

// readTied collects the rows of one instant by offset, before the caller can
// change any. Their order is not stable, so it reads them again, in pages of
// other sizes, until it holds as many as the server counts.
func (w List[T]) readTied(at time.Time) (rows []*T, whole bool, err error) {
	const maxPasses, maxFruitless = 50, 10
	found := map[string]bool{}
	counted, total := map[string]bool{}, 0 // the rows met since the total last changed
	for pass, fruitless := 0, 0; pass < maxPasses && fruitless < maxFruitless; pass++ {
		fruitless++
		size := MaxSize - 7*(pass%10)
		for number := 1; number == 1 || (number-1)*size < total; number++ {
			page, count, err := w.read(Query{Since: at, Until: at, Number: number, Size: size})
			if err != nil {
				return nil, false, err
			}
			if count != total {
				counted, total = map[string]bool{}, count
			}
			for _, row := range page {
				id, _ := w.Key(row)
				counted[id] = true
				if !found[id] {
					found[id], rows, fruitless = true, append(rows, row), 0
				}
			}
			if len(counted) == total {
				return rows, true, nil
			}
			if len(page) == 0 || number*size > 4*(len(found)+size) {
				break // the server counts rows that it does not hand out
			}
		}
	}
	return rows, false, nil
}

// read fetches a page and checks that the server kept to the upper bound.
func (w List[T]) read(q Query) ([]*T, int, error) {
	rows, total, err := w.Fetch(q)
	for _, row := range rows {
		if _, at := w.Key(row); !q.Until.IsZero() && at.After(q.Until) {
			return nil, 0, errNoProgress
		}
	}
	return rows, total, err
}
