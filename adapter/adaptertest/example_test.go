package adaptertest_test

import (
	"context"
	"fmt"
	"strconv"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/adapter"
	"github.com/opennotes-ai/opennotes-go/adapter/adaptertest"
)

// fixtureOf works on a forum in memory. Yours would call the API of your chat or forum.
func fixtureOf(forum *adaptertest.Platform) adaptertest.Fixture {
	posts := 0
	return adaptertest.Fixture{
		Identity: opennotes.Identity{Platform: opennotes.PlatformDiscourse, Scope: "my-forum", UserID: "bot"},
		NewPost: func(_ context.Context, text string) (adapter.Post, error) {
			posts++
			post := adapter.Post{ID: strconv.Itoa(posts), ChannelID: "news", AuthorID: "42", Text: text}
			forum.AddPost(post)
			return post, nil
		},
		DeletePost: func(_ context.Context, post adapter.Post) error {
			forum.DeletePost(post)
			return nil
		},
		Messages: func(_ context.Context, post adapter.Post) ([]adaptertest.Posted, error) {
			var under []adaptertest.Posted
			for _, m := range forum.Messages() {
				if m.Post.ID != post.ID {
					continue
				}
				text := m.Note.Summary
				if m.Announcement {
					text = "Please rate a new note."
				}
				under = append(under, adaptertest.Posted{ID: m.ID, Text: text})
			}
			return under, nil
		},
		Hidden: func(_ context.Context, post adapter.Post) (bool, error) {
			return forum.Hidden(post), nil
		},
	}
}

// neverUnhides is a platform with a bug.
type neverUnhides struct{ *adaptertest.Platform }

func (neverUnhides) Unhide(context.Context, adapter.Post) error { return nil }

func ExampleTestPlatform() {
	ctx := context.Background()
	forum := adaptertest.NewPlatform()
	fixture := fixtureOf(forum)

	fmt.Println(adaptertest.TestPlatform(ctx, forum, fixture))
	fmt.Println(adaptertest.TestPlatform(ctx, neverUnhides{forum}, fixture))
	// Output:
	// <nil>
	// adaptertest: hiding: Unhide must bring the post back into view, but Fixture.Hidden returns true
}
