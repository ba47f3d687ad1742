package publish_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/publish"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

// must keeps the example short. A real program handles its errors.
func must[T any](v T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return v
}

func ExamplePublisher() {
	stub := must(serverstub.New(serverstub.WithScoring(), serverstub.WithPermissionFindings()))
	defer stub.Close()
	dir := must(os.MkdirTemp("", "example"))
	defer os.RemoveAll(dir)
	ctx, client := context.Background(), stub.Client()
	user := func(id string) opennotes.Identity {
		return opennotes.Identity{Platform: opennotes.PlatformDiscourse, Scope: serverstub.Forum, UserID: id}
	}

	publisher := must(publish.NewPublisher(publish.Config{
		Client:   client,
		Identity: user("-1"),
		Store:    must(publish.OpenFileStore(filepath.Join(dir, "replies.jsonl"))),
		Show: func(_ context.Context, r *publish.Reply) (string, error) {
			fmt.Println("under", r.Request.ExternalID+":", r.Note.Summary)
			return "reply-1", nil
		},
		Retract: func(_ context.Context, r *publish.Reply) error {
			fmt.Println("remove", r.PlatformID)
			return nil
		},
	}))

	req := must(client.Requests.Create(ctx, user("1"), opennotes.CreateRequestParams{ExternalID: "post-456", Content: "A claim."}))
	note := must(client.Notes.Create(ctx, user("2"), opennotes.CreateNoteParams{RequestID: req.ID, Summary: "A source.", Classification: opennotes.ClassificationMisleading}))
	for _, id := range []string{"3", "4", "5", "6", "7"} {
		must(client.Ratings.Rate(ctx, user(id), note.ID, opennotes.Helpful))
	}
	fmt.Println(publisher.Poll(ctx)) // a real adapter calls Run
	moderator := user("8")
	moderator.Moderator = true // package adapter checks this; the publisher does not
	must(publisher.Dismiss(ctx, moderator, note.ID))
	fmt.Println(publisher.Poll(ctx))
	fmt.Println("findings:", len(stub.Findings()))
	// Output:
	// under post-456: A source.
	// <nil>
	// remove reply-1
	// <nil>
	// findings: 0
}
