package tests

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net/http"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

var (
	pending  = opennotes.RequestFilter{Status: opennotes.RequestPending}
	complete = opennotes.UpdateRequestParams{Status: opennotes.RequestCompleted}
)

func TestAllYieldsEachRowOnceWhileTheLoopCompletesThem(t *testing.T) {
	for name, step := range map[string]time.Duration{"distinct times": time.Microsecond, "one time": 0} {
		t.Run(name, func(t *testing.T) {
			inBothModes(t, func(t *testing.T, w world) {
				want := slices.Concat(w.submitMany(30, epoch, time.Millisecond), w.submitMany(250, epoch.Add(time.Second), step), w.submitMany(30, epoch.Add(time.Hour), 0))
				assert.ElementsMatch(t, want, requestIDs(collect(t, w.Requests.All(t.Context(), alice, pending))))
				w.stub.SetTime(epoch.Add(24 * time.Hour))
				var got []opennotes.RequestID
				for req, err := range w.Requests.All(t.Context(), alice, pending) {
					require.NoError(t, err)
					got = append(got, req.ID)
					require.NoError(t, errOf(w.Requests.Update(t.Context(), alice, req.ID, complete)))
					w.submit(alice, "arrival"+string(req.ID))
					*req = opennotes.Request{} // the caller owns it
				}
				assert.ElementsMatch(t, want, got)
			})
		})
	}
}

func TestAllAgainstAModelWhileRowsChange(t *testing.T) {
	for seed := range uint64(12) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			random := rand.New(rand.NewPCG(seed, 0))
			w := newWorld(t, serverstub.Deployed)
			instants := []int{1, 2, 5, 400}[seed%4]
			var ids []opennotes.RequestID
			add := func() opennotes.RequestID {
				w.stub.SetTime(epoch.Add(time.Duration(random.IntN(instants)) * time.Microsecond))
				ids = append(ids, w.submit(alice, fmt.Sprint(len(ids))).ID)
				return ids[len(ids)-1]
			}
			throughout := map[opennotes.RequestID]bool{}
			for range 100 + random.IntN(300) {
				throughout[add()] = true
			}
			yielded := map[opennotes.RequestID]int{}
			for req, err := range w.Requests.All(t.Context(), alice, pending) {
				require.NoError(t, err)
				yielded[req.ID]++
				switch victim := ids[random.IntN(len(ids))]; random.IntN(6) {
				case 0:
					add()
				case 1:
					delete(throughout, victim)
					require.NoError(t, errOf(w.Requests.Update(t.Context(), alice, victim, complete)))
				case 2:
					require.NoError(t, errOf(w.Requests.Update(t.Context(), alice, victim, opennotes.UpdateRequestParams{Status: opennotes.RequestPending})))
				}
			}
			for _, id := range ids {
				require.LessOrEqual(t, yielded[id], 1)
				require.False(t, throughout[id] && yielded[id] == 0, "a row was missed")
			}
		})
	}
}

func TestAllIsLazyAndCanBeRangedTwice(t *testing.T) {
	w := newWorld(t, serverstub.Documented)
	w.submitMany(150, epoch, time.Second)
	all := w.Requests.All(t.Context(), alice, opennotes.RequestFilter{})
	assert.Len(t, w.callsDuring(func() {
		count := 0
		for _, err := range all {
			require.NoError(t, err)
			if count++; count == 100 {
				break
			}
		}
	}), 1)
	assert.Len(t, collect(t, all), 150)
	assert.Len(t, collect(t, all), 150)
}

// tiedRows serves rows that share one time. pick returns the indexes for a page.
func tiedRows(total int, pick func(offset, size int) []int) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		number, _ := strconv.Atoi(r.FormValue("page[number]"))
		size, _ := strconv.Atoi(r.FormValue("page[size]"))
		data := []any{}
		if until, err := time.Parse(time.RFC3339, r.FormValue("filter[requested_at__lte]")); err != nil || !until.Before(epoch) {
			for _, i := range pick(max(number-1, 0)*size, size) {
				data = append(data, map[string]any{"type": "requests", "id": fmt.Sprint(i), "attributes": map[string]any{"requested_at": epoch}})
			}
		}
		_ = json.NewEncoder(w).Encode(map[string]any{
			"data": data, "meta": map[string]int{"count": total}, "links": map[string]string{"next": "http://notes.invalid/next"},
		})
	}
}

func TestAllFindsTiedRowsThatComeInNoStableOrder(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	client, _ := serve(t, tiedRows(250, func(offset, size int) []int { return random.Perm(250)[offset:min(offset+size, 250)] }))
	ids := requestIDs(collect(t, client.Requests.All(t.Context(), alice, opennotes.RequestFilter{AllCommunities: true})))
	assert.Len(t, ids, 250)
	slices.Sort(ids)
	assert.Len(t, slices.Compact(ids), 250)
}

func TestAllEndsWithAnErrorIfTheServerDoesNotAdvance(t *testing.T) {
	stub := serverstub.Start(t)
	world{stub.Client(), t, stub}.submitMany(150, epoch, time.Second)
	firstHundred := rand.New(rand.NewPCG(1, 1)).Perm(100)
	for name, handler := range map[string]http.HandlerFunc{
		"it ignores the page number": tiedRows(1<<30, func(int, int) []int { return firstHundred }),
		"it ignores the time filter": func(w http.ResponseWriter, r *http.Request) {
			r.URL.RawQuery = "page[size]=100"
			r.Header.Set("Authorization", "Bearer "+serverstub.KeyAdapter)
			stub.ServeHTTP(w, r)
		},
	} {
		t.Run(name, func(t *testing.T) {
			client, calls := serve(t, handler)
			rows := 0
			var last error
			for _, err := range client.Requests.All(t.Context(), alice, opennotes.RequestFilter{AllCommunities: true}) {
				require.NoError(t, last, "nothing follows an error")
				if last = err; err == nil {
					rows++
				}
			}
			assert.ErrorContains(t, last, "does not advance")
			assert.Equal(t, 100, rows)
			assert.Less(t, calls.Load(), int32(200))
		})
	}
}
