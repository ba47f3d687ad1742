// Quickstart is for anyone who needs only the client. It submits a post to the embedded
// stub, reads it back, and shows three errors. With OPENNOTES_API_KEY set, it writes the
// post to a real server instead: the hosted service, or OPENNOTES_BASE_URL.
package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"net/http/httptest"
	"os"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

var alice = opennotes.Identity{
	Platform:   opennotes.PlatformDiscourse,
	Scope:      "my-discourse-forum",
	UserID:     "42",
	Username:   "alice",
	TrustLevel: 2,
}

func main() {
	log.SetFlags(0)
	err := run(context.Background(), os.Stdout, os.Getenv("OPENNOTES_API_KEY"), os.Getenv("OPENNOTES_BASE_URL"))
	if err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, out io.Writer, key, baseURL string) error {
	if key != "" {
		return submit(ctx, out, key, cmp.Or(baseURL, opennotes.DefaultBaseURL))
	}
	stub, err := serverstub.New(serverstub.WithPermissionFindings())
	if err != nil {
		return err
	}
	defer stub.Close()
	server := httptest.NewServer(stub)
	defer server.Close()

	if err := submit(ctx, out, serverstub.KeyAdapter, server.URL); err != nil {
		return err
	}
	for _, key := range []string{serverstub.KeyRevoked, serverstub.KeyReader, serverstub.KeyAdapter} {
		client, err := opennotes.NewClient(key, opennotes.WithBaseURL(server.URL))
		if err != nil {
			return err
		}
		_, err = client.Requests.Get(ctx, alice, "post-456") // a mistake: Get takes the server's id
		if err := explain(out, err); err != nil {
			return err
		}
	}
	if findings := stub.Findings(); len(findings) > 0 {
		return fmt.Errorf("the stub found mistakes: %v", findings)
	}
	return nil
}

func submit(ctx context.Context, out io.Writer, key, baseURL string) error {
	client, err := opennotes.NewClient(key, opennotes.WithBaseURL(baseURL))
	if err != nil {
		return err
	}
	req, created, err := client.Requests.Ensure(ctx, alice, opennotes.CreateRequestParams{
		ExternalID: "post-456",
		Content:    "This is the post content.",
	})
	if err != nil {
		return err
	}
	fmt.Fprintf(out, "submitted %s as %s (new: %t)\n", req.ExternalID, alice.Username, created)
	req, err = client.Requests.Get(ctx, alice, req.ID)
	if err != nil {
		return err
	}
	fmt.Fprintf(out, "read back %s: %s %q\n", req.ID, req.Status, req.Content)
	return nil
}

func explain(out io.Writer, err error) error {
	var auth *opennotes.AuthError
	var permission *opennotes.PermissionError
	var validation *opennotes.ValidationError
	switch {
	case errors.As(err, &auth):
		fmt.Fprintf(out, "%d AuthError: %s; %s\n", auth.StatusCode, auth.Message, auth.Hint)
	case errors.As(err, &permission):
		fmt.Fprintf(out, "%d PermissionError: %s; %s\n", permission.StatusCode, permission.Message, permission.Hint)
	case errors.As(err, &validation):
		fmt.Fprintf(out, "%d ValidationError: %s; %s\n", validation.StatusCode, validation.Message, validation.Hint)
	default:
		return err
	}
	return nil
}
