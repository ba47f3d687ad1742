package opennotes_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"
	"net/url"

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

// closeStub prints the stub's findings, so that an example fails if it makes a mistake.
func closeStub(stub *serverstub.Server) {
	for _, finding := range stub.Findings() {
		fmt.Println(finding)
	}
	stub.Close()
}

// Submit a post, write a note on it and rate the note, knowing only the
// platform's own ids.
func Example() {
	stub := must(serverstub.New(serverstub.WithPermissionFindings()))
	defer closeStub(stub)
	client := stub.Client() // in production: opennotes.NewClient(apiKey)
	ctx := context.Background()
	alice := opennotes.Identity{Platform: opennotes.PlatformDiscourse, Scope: "my-discourse-forum", UserID: "42"}
	bob := opennotes.Identity{Platform: opennotes.PlatformDiscourse, Scope: "my-discourse-forum", UserID: "7"}

	post := opennotes.CreateRequestParams{ExternalID: "my-discourse-forum:456", Content: "A claim."}
	req := must(client.Requests.Create(ctx, alice, post))
	note := must(client.Notes.Create(ctx, bob, opennotes.CreateNoteParams{
		RequestID:      req.ID,
		Summary:        "A source says otherwise.",
		Classification: opennotes.ClassificationMisleading,
	}))
	rating := must(client.Ratings.Rate(ctx, alice, note.ID, opennotes.Helpful))
	fmt.Println(req.Status, note.Status, rating.Helpfulness)
	// Output: PENDING NEEDS_MORE_RATINGS HELPFUL
}

// An id that a member pasted may be any community's. Read the row, and check it before
// you show it or change it. Package adapter does this for every command.
func ExampleCommunityService_Check() {
	stub := must(serverstub.New(serverstub.WithPermissionFindings()))
	defer closeStub(stub)
	client := stub.Client()
	ctx := context.Background()
	alice := opennotes.Identity{Platform: opennotes.PlatformDiscourse, Scope: "my-discourse-forum", UserID: "42"}
	outsider := opennotes.Identity{Platform: opennotes.PlatformDiscourse, Scope: "other-forum", UserID: "7"}
	post := opennotes.CreateRequestParams{ExternalID: "my-discourse-forum:456", Content: "A claim."}
	pasted := must(client.Requests.Create(ctx, alice, post)).ID

	for _, who := range []opennotes.Identity{alice, outsider} {
		req := must(client.Requests.Get(ctx, who, pasted)) // succeeds for both
		if err := client.Communities.Check(ctx, who, req.CommunityID); err != nil {
			fmt.Println(err)
			continue
		}
		fmt.Println(req.Content)
	}
	// Output:
	// A claim.
	// opennotes: not found in community "other-forum"
}

func ExampleRequestService_Ensure() {
	stub := must(serverstub.New(serverstub.WithPermissionFindings()))
	defer closeStub(stub)
	client := stub.Client()
	post := opennotes.CreateRequestParams{ExternalID: "post-456", Content: "A claim."}

	for _, forum := range []opennotes.PlatformCommunityID{"my-discourse-forum", "my-discourse-forum", "other-forum"} {
		who := opennotes.Identity{Platform: opennotes.PlatformDiscourse, Scope: forum, UserID: "42"}
		_, created, err := client.Requests.Ensure(context.Background(), who, post)
		fmt.Println(forum, "created:", created, "conflict:", errors.Is(err, opennotes.ErrConflict))
	}
	// Output:
	// my-discourse-forum created: true conflict: false
	// my-discourse-forum created: false conflict: false
	// other-forum created: false conflict: true
}

func ExampleRequestService_All() {
	stub := must(serverstub.New(serverstub.WithPermissionFindings()))
	defer closeStub(stub)
	client := stub.Client()
	ctx := context.Background()
	who := opennotes.Identity{Platform: opennotes.PlatformDiscord, Scope: "81384788765712384", UserID: "42"}
	for _, id := range []string{"first", "second"} {
		must(client.Requests.Create(ctx, who, opennotes.CreateRequestParams{ExternalID: id, Content: "A claim."}))
	}

	for req, err := range client.Requests.All(ctx, who, opennotes.RequestFilter{Status: opennotes.RequestPending}) {
		if err != nil {
			fmt.Println(err)
			return
		}
		done := opennotes.UpdateRequestParams{Status: opennotes.RequestCompleted}
		req = must(client.Requests.Update(ctx, who, req.ID, done))
		fmt.Println(req.ExternalID, req.Status)
	}
	// Output:
	// second COMPLETED
	// first COMPLETED
}

func ExampleAPIError() {
	stub := must(serverstub.New(serverstub.WithPermissionFindings()))
	defer closeStub(stub)
	stub.AddKey(serverstub.KeyAdapter, "notes:read")
	who := opennotes.Identity{Platform: opennotes.PlatformDiscord, Scope: "81384788765712384", UserID: "42"}

	post := opennotes.CreateRequestParams{ExternalID: "post-456", Content: "A claim."}
	_, err := stub.Client().Requests.Create(context.Background(), who, post)
	var denied *opennotes.PermissionError
	if errors.As(err, &denied) && denied.MissingScope {
		fmt.Println(denied.StatusCode, denied.Hint)
	}
	// Output: 403 use a key with the platform:adapter scope
}

func ExampleClient_Do() {
	stub := must(serverstub.New(serverstub.WithPermissionFindings()))
	defer closeStub(stub)
	who := opennotes.Identity{Platform: opennotes.PlatformDiscord, Scope: "81384788765712384", UserID: "42"}
	client := stub.Client()
	ctx := context.Background()

	community := must(client.Communities.ID(ctx, who)) // Do narrows no list by itself
	call := opennotes.RawCall{
		Path:  "/api/v2/notes",
		Query: url.Values{"filter[community_server_id]": {string(community)}},
	}
	var out struct{ JSONAPI struct{ Version string } }
	err := client.Do(ctx, who, call, &out)
	fmt.Println(out.JSONAPI.Version, err)
	// Output: 1.1 <nil>
}

func ExampleNewTransport() {
	stub := must(serverstub.New(serverstub.WithPermissionFindings()))
	defer closeStub(stub)
	server := httptest.NewServer(stub)
	defer server.Close()

	client := &http.Client{Transport: must(opennotes.NewTransport(serverstub.KeyAdapter, server.URL, nil))}
	who := opennotes.Identity{Platform: opennotes.PlatformDiscord, Scope: "81384788765712384", UserID: "42"}
	ctx := opennotes.ContextWithIdentity(context.Background(), who)
	req := must(http.NewRequestWithContext(ctx, http.MethodGet, server.URL+"/api/v1/config/rating-thresholds", nil))
	resp, err := client.Do(req)
	if err != nil {
		fmt.Println(err)
		return
	}
	defer resp.Body.Close()
	fmt.Println(resp.Status, "as user", stub.Calls()[0].Identity.UserID)
	// Output: 200 OK as user 42
}
