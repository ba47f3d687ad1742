package moderation_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/moderation"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

// must keeps the example short. A real program handles its errors.
func must[T any](v T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return v
}

func ExampleWorker() {
	stub := must(serverstub.New(serverstub.WithPermissionFindings()))
	defer stub.Close()
	dir := must(os.MkdirTemp("", "example"))
	defer os.RemoveAll(dir)
	ctx, client := context.Background(), stub.Client()
	system := opennotes.Identity{Platform: opennotes.PlatformDiscourse, Scope: serverstub.Forum, UserID: "-1"}

	worker := must(moderation.NewWorker(moderation.Config{
		Client:   client,
		Identity: system,
		Store:    must(moderation.OpenFileStore(filepath.Join(dir, "record.jsonl"))),
		Apply: func(_ context.Context, action *opennotes.Action, req *opennotes.Request) (string, error) {
			fmt.Println(action.Type, req.ExternalID)
			return "hide-1", nil
		},
		Undo: func(_ context.Context, action *opennotes.Action, req *opennotes.Request) error {
			fmt.Println("undo", action.PlatformActionID, "on", req.ExternalID)
			return nil
		},
	}))

	req := must(client.Requests.Create(ctx, system, opennotes.CreateRequestParams{ExternalID: "post-456", Content: "Spam."}))
	id := must(stub.ProposeAction(serverstub.Proposal{RequestID: req.ID, Tier: opennotes.TierImmediate}))
	fmt.Println(worker.Poll(ctx)) // a real adapter calls Run
	must(client.Actions.Move(ctx, system, id, opennotes.MoveActionParams{State: opennotes.ActionOverturned}))
	fmt.Println(worker.Poll(ctx))
	fmt.Println("findings:", len(stub.Findings()))
	// Output:
	// hide post-456
	// <nil>
	// undo hide-1 on post-456
	// <nil>
	// findings: 0
}
