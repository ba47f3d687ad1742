package opennotes_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

// must keeps the examples short. A real program handles its errors.
func must[T any](v T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return v
}

// Submit a post, write a note on it and rate the note, knowing only the
// platform's own ids.
func Example() {
	stub := must(serverstub.New())
	defer stub.Close()
	client := stub.Client() // in production: opennotes.NewClient(apiKey)
	ctx := context.Background()
	alice := opennotes.Identity{Platform: opennotes.PlatformDiscourse, Scope: "my-discourse-forum", UserID: "42"}
	bob := opennotes.Identity{Platform: opennotes.PlatformDiscourse, Scope: "my-discourse-forum", UserID: "7"}

	req := must(client.Requests.Create(ctx, alice, opennotes.CreateRequestParams{ExternalID: "post-456", Content: "A claim."}))
	note := must(client.Notes.Create(ctx, bob, opennotes.CreateNoteParams{
		RequestID: req.ID, Summary: "A source says otherwise.", Classification: opennotes.ClassificationMisleading,
	}))
	rating := must(client.Ratings.Rate(ctx, alice, note.ID, opennotes.Helpful))
	fmt.Println(req.Status, note.Status, rating.Helpfulness)
	// Output: PENDING NEEDS_MORE_RATINGS HELPFUL
}

func ExampleRequestService_Ensure() {
	stub := must(serverstub.New())
	defer stub.Close()
	client := stub.Client()

	for _, forum := range []opennotes.PlatformCommunityID{"my-discourse-forum", "my-discourse-forum", "other-forum"} {
		who := opennotes.Identity{Platform: opennotes.PlatformDiscourse, Scope: forum, UserID: "42"}
		_, created, err := client.Requests.Ensure(context.Background(), who, opennotes.CreateRequestParams{ExternalID: "post-456", Content: "A claim."})
		fmt.Println(forum, "created:", created, "conflict:", errors.Is(err, opennotes.ErrConflict))
	}
	// Output:
	// my-discourse-forum created: true conflict: false
	// my-discourse-forum created: false conflict: false
	// other-forum created: false conflict: true
}

func ExampleRequestService_All() {
	stub := must(serverstub.New())
	defer stub.Close()
	client, ctx := stub.Client(), context.Background()
	who := opennotes.Identity{Platform: opennotes.PlatformDiscord, Scope: "81384788765712384", UserID: "42"}
	for _, id := range []string{"first", "second"} {
		must(client.Requests.Create(ctx, who, opennotes.CreateRequestParams{ExternalID: id, Content: "A claim."}))
	}

	for req, err := range client.Requests.All(ctx, who, opennotes.RequestFilter{Status: opennotes.RequestPending}) {
		if err != nil {
			fmt.Println(err)
			return
		}
		req = must(client.Requests.Update(ctx, who, req.ID, opennotes.UpdateRequestParams{Status: opennotes.RequestCompleted}))
		fmt.Println(req.ExternalID, req.Status)
	}
	// Output:
	// second COMPLETED
	// first COMPLETED
}

func ExampleAPIError() {
	stub := must(serverstub.New())
	defer stub.Close()
	stub.AddKey(serverstub.KeyAdapter, "notes:read")
	who := opennotes.Identity{Platform: opennotes.PlatformDiscord, Scope: "81384788765712384", UserID: "42"}

	_, err := stub.Client().Requests.Create(context.Background(), who, opennotes.CreateRequestParams{ExternalID: "post-456", Content: "A claim."})
	var denied *opennotes.PermissionError
	if errors.As(err, &denied) && denied.MissingScope {
		fmt.Println(denied.StatusCode, denied.Hint)
	}
	// Output: 403 use a key with the platform:adapter scope
}

func ExampleClient_Do() {
	stub := must(serverstub.New())
	defer stub.Close()
	who := opennotes.Identity{Platform: opennotes.PlatformDiscord, Scope: "81384788765712384", UserID: "42"}

	var out struct{ JSONAPI struct{ Version string } }
	err := stub.Client().Do(context.Background(), who, opennotes.RawCall{Path: "/api/v2/notes"}, &out)
	fmt.Println(out.JSONAPI.Version, err)
	// Output: 1.1 <nil>
}

func ExampleNewTransport() {
	stub := must(serverstub.New())
	defer stub.Close()
	server := httptest.NewServer(stub)
	defer server.Close()

	client := &http.Client{Transport: must(opennotes.NewTransport(serverstub.KeyAdapter, server.URL, nil))}
	ctx := opennotes.ContextWithIdentity(context.Background(), opennotes.Identity{Platform: opennotes.PlatformDiscord, Scope: "81384788765712384", UserID: "42"})
	resp, err := client.Do(must(http.NewRequestWithContext(ctx, http.MethodGet, server.URL+"/api/public/v1/notes", nil)))
	if err != nil {
		fmt.Println(err)
		return
	}
	defer resp.Body.Close()
	fmt.Println(resp.Status, "as user", stub.Calls()[0].Identity.UserID)
	// Output: 200 OK as user 42
}
