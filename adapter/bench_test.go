package adapter_test

import (
	"fmt"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/adapter"
	"github.com/opennotes-ai/opennotes-go/adapter/adaptertest"
	"github.com/opennotes-ai/opennotes-go/moderation"
	"github.com/opennotes-ai/opennotes-go/publish"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

func fileStores(t testing.TB, dir string) adapter.Stores {
	replies, err := publish.OpenFileStore(filepath.Join(dir, "replies.jsonl"))
	require.NoError(t, err)
	actions, err := moderation.OpenFileStore(filepath.Join(dir, "actions.jsonl"))
	require.NoError(t, err)
	return adapter.Stores{Publish: replies, Moderation: actions}
}

// storesWith returns file stores that hold so many replies, and as many hides.
func storesWith(b *testing.B, count int) adapter.Stores {
	stores := fileStores(b, b.TempDir())
	for i := range count {
		id := fmt.Sprint(i)
		require.NoError(b, stores.Publish.Save(b.Context(), publish.Record{
			Community: publish.Community{Platform: bot.Platform, Scope: bot.Scope},
			NoteID:    opennotes.NoteID(id), Phase: publish.PhaseShown, PlatformID: "reply" + id, PlatformMessageID: id,
		}))
		require.NoError(b, stores.Moderation.Save(b.Context(), moderation.Record{
			Platform: bot.Platform, Scope: bot.Scope,
			ActionID: opennotes.ActionID(id), Phase: moderation.PhaseApplied, PostID: "hidden" + id,
		}))
	}
	return stores
}

// Note and NotesOn also find out whether the post is hidden. Their calls go to a stub in
// this process.
func BenchmarkALookUpAmongManyRecords(b *testing.B) {
	for _, count := range []int{100, 10_000} {
		stub, err := serverstub.New()
		require.NoError(b, err)
		b.Cleanup(stub.Close)
		post := adapter.Post{ID: "p", Text: "A claim."}
		a, err := adapter.Open(b.Context(), adapter.Options{
			Client: stub.Client(), Platform: adaptertest.NewPlatform(post), Identity: bot,
			Stores: storesWith(b, count), OnEvent: func(adapter.Event) {},
		})
		require.NoError(b, err)
		note, err := a.WriteOn(b.Context(), alice, post, misleading, "A source.")
		require.NoError(b, err)

		run := func(name string, call func() error) {
			require.NoError(b, call()) // the first reads the files
			b.Run(fmt.Sprint(name, "/", count), func(b *testing.B) {
				for b.Loop() {
					require.NoError(b, call())
				}
			})
		}
		run("Note", func() error { return second(a.Note(b.Context(), bob, note.ID)) })
		run("NotesOn", func() error { return second(a.NotesOn(b.Context(), bob, post)) })
		run("Refresh", func() error { return a.Refresh(b.Context(), bot, "7") })
	}
}
