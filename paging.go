package opennotes

import (
	"errors"
	"fmt"
	"iter"
	"maps"
	"time"
)

const maxPageSize = 100

// PageParams picks one page of a list. Pages shift when rows change, so use an
// All method to visit every row.
type PageParams struct {
	Number int `url:"page[number],omitempty"` // from 1; the default is 1
	Size   int `url:"page[size],omitempty"`   // up to 100; the default is 20
}

// Page is one page of a list, newest first.
type Page[T any] struct {
	Items []*T
	Total int // matching rows on all pages
}

var errNoProgress = errors.New("opennotes: the list does not advance: the server, or a cache before it, ignores the time filter or leaves out times")

// walker visits a list that is ordered newest first by one time. It pages by
// that time, not by offset, since offsets shift when rows come or go.
type walker[T any] struct {
	fetch func(since, until time.Time, page PageParams) (*Page[T], error)
	key   func(*T) (id string, at time.Time)
}

// all returns the rows between two inclusive bounds, of which either may be zero.
func (w walker[T]) all(since, until time.Time) iter.Seq2[*T, error] {
	return func(yield func(*T, error) bool) {
		if err := w.walk(since, until, func(row *T) bool { return yield(row, nil) }); err != nil {
			yield(nil, err)
		}
	}
}

func (w walker[T]) walk(since, cursor time.Time, yield func(*T) bool) error {
	var missed error               // reported last, so that older rows still come
	seen := map[string]time.Time{} // rows at the cursor's time, which the next page repeats
	yieldNew := func(rows []*T) bool {
		for _, row := range rows {
			id, at := w.key(row)
			_, repeated := seen[id]
			seen[id] = at
			if !repeated && !yield(row) {
				return false
			}
		}
		return true
	}
	for {
		page, err := w.read(since, cursor, PageParams{Size: maxPageSize})
		if err != nil {
			return err
		}
		if len(page.Items) == 0 {
			return missed
		}
		_, newest := w.key(page.Items[0])
		_, oldest := w.key(page.Items[len(page.Items)-1])
		if !yieldNew(page.Items) {
			return nil
		}
		maps.DeleteFunc(seen, func(_ string, at time.Time) bool { return !at.Equal(oldest) })
		switch {
		case len(page.Items) < maxPageSize && page.Total <= len(page.Items):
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
func (w walker[T]) readTied(at time.Time) (rows []*T, whole bool, err error) {
	const maxPasses, maxFruitless = 50, 10
	found := map[string]bool{}
	counted, total := map[string]bool{}, 0 // the rows met since the total last changed
	for pass, fruitless := 0, 0; pass < maxPasses && fruitless < maxFruitless; pass++ {
		fruitless++
		size := maxPageSize - 7*(pass%10)
		for number := 1; number == 1 || (number-1)*size < total; number++ {
			page, err := w.read(at, at, PageParams{Number: number, Size: size})
			if err != nil {
				return nil, false, err
			}
			if page.Total != total {
				counted, total = map[string]bool{}, page.Total
			}
			for _, row := range page.Items {
				id, _ := w.key(row)
				counted[id] = true
				if !found[id] {
					found[id], rows, fruitless = true, append(rows, row), 0
				}
			}
			if len(counted) == total {
				return rows, true, nil
			}
			if len(page.Items) == 0 || number*size > 4*(len(found)+size) {
				break // the server counts rows that it does not hand out
			}
		}
	}
	return rows, false, nil
}

// read fetches a page and checks that the server kept to the upper bound.
func (w walker[T]) read(since, until time.Time, params PageParams) (*Page[T], error) {
	page, err := w.fetch(since, until, params)
	if err != nil {
		return nil, err
	}
	for _, row := range page.Items {
		if _, at := w.key(row); !until.IsZero() && at.After(until) {
			return nil, errNoProgress
		}
	}
	return page, nil
}
