package serverstub_test

import (
	"context"
	"fmt"
	"log"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

// In a test, Start(t) replaces New and Close.
func ExampleServer_Inject() {
	stub, err := serverstub.New(serverstub.WithPermissionFindings())
	if err != nil {
		log.Fatal(err)
	}
	defer stub.Close()
	if err := stub.Inject(serverstub.Fault{Route: "POST /requests", Times: 1, LoseAnswer: true}); err != nil {
		fmt.Println(err)
	}

	alice := opennotes.Identity{Platform: opennotes.PlatformDiscourse, Scope: serverstub.Forum, UserID: "42"}
	_, err = stub.Client().Requests.Create(context.Background(), alice, opennotes.CreateRequestParams{ExternalID: "post-456", Content: "A claim."})
	fmt.Println("error:", err)
	for _, call := range stub.Calls() {
		fmt.Println(call.Route, call.Status)
	}
	// Output:
	// error: <nil>
	// POST /requests 0
	// POST /requests 409
	// GET /community-servers/lookup 200
	// GET /requests 200
}

func ExampleServer_AddCommunity() {
	stub, err := serverstub.New(serverstub.WithMode(serverstub.Deployed), serverstub.WithPermissionFindings())
	if err != nil {
		log.Fatal(err)
	}
	defer stub.Close()
	id := stub.AddCommunity(opennotes.PlatformDiscourse, "gardening", "Gardeners")

	who := opennotes.Identity{Platform: opennotes.PlatformDiscourse, Scope: "gardening", UserID: "42"}
	req, err := stub.Client().Requests.Create(context.Background(), who, opennotes.CreateRequestParams{ExternalID: "post-1", Content: "A claim."})
	fmt.Println(err == nil && req.CommunityID == id)
	// Output: true
}
