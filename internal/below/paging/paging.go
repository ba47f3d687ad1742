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

var errNoProgress = errors.New("opennotes: the list does not advance: " +
	"the server, or a cache before it, ignores the time filter or leaves out times")

// Bounds turns inclusive bounds into UTC and whole microseconds, which is all
// that the server keeps, without letting more rows in.
func Bounds(since, until time.Time) (time.Time, time.Time) {
	roundedUp := since.Add(time.Microsecond - 1).Truncate(time.Microsecond)
	roundedDown := until.Truncate(time.Microsecond)
	return roundedUp.UTC(), roundedDown.UTC()
}

// Ends yields the newest page of the rows from a time on, and then at least the
// MaxSize oldest of them, in three calls at most. An error is the last thing yielded.
func (w List[T]) Ends(since time.Time) iter.Seq2[*T, error] {
	return func(yield func(*T, error) bool) {
		q := Query{Since: since, Size: MaxSize}
		numbers := []int{1} // the pages to read; the first one's total adds the last two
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
			missed = fmt.Errorf("opennotes: the list does not advance through the rows dated %s, "+
				"so some were missed; try again, or narrow the filter", oldest.Format(time.RFC3339Nano))
		}
		cursor = oldest.Add(-time.Microsecond)
	}
}

// readTied collects the rows of one instant by offset, before the caller can
// change any. Their order is not stable, so it reads them again, in pages of
// other sizes, until it holds as many as the server counts.
func (w List[T]) readTied(at time.Time) (rows []*T, whole bool, err error) {
	const (
		maxReadings  = 50
		maxFruitless = 10 // readings in a row that bring no new row
	)
	found := map[string]bool{}   // the ids in rows
	counted := map[string]bool{} // the ids met since the total last changed
	total := 0
	fruitless := 0
	for reading := 0; reading < maxReadings && fruitless < maxFruitless; reading++ {
		fruitless++
		size := MaxSize - 7*(reading%10) // 100, 93, ... 37, so that the pages' edges move
		for number := 1; ; number++ {
			page, count, err := w.read(Query{Since: at, Until: at, Number: number, Size: size})
			if err != nil {
				return nil, false, err
			}
			if count != total {
				total = count
				clear(counted)
			}
			for _, row := range page {
				id, _ := w.Key(row)
				counted[id] = true
				if !found[id] {
					found[id] = true
					rows = append(rows, row)
					fruitless = 0
				}
			}
			if len(counted) == total {
				return rows, true, nil
			}
			offset := number * size
			// A server may count rows that it never hands out. Do not page on after them.
			totalIsInflated := len(page) == 0 || offset > 4*(len(found)+size)
			if offset >= total || totalIsInflated {
				break
			}
		}
	}
	return rows, false, nil
}

// read fetches a page and checks that the server kept to the upper bound.
func (w List[T]) read(q Query) ([]*T, int, error) {
	rows, total, err := w.Fetch(q)
	for _, row := range rows {
		_, at := w.Key(row)
		if !q.Until.IsZero() && at.After(q.Until) {
			return nil, 0, errNoProgress
		}
	}
	return rows, total, err
}
