// Gateway reaches a server behind a cloud gateway, which wants its own token in
// the Authorization header. It runs against the embedded stub.
package main

import (
	"context"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"os"

	"golang.org/x/oauth2"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

// newClient gives the gateway its token, and the server its key in X-API-Key.
func newClient(apiKey, baseURL string, tokens oauth2.TokenSource) (*opennotes.Client, error) {
	return opennotes.NewClient(apiKey,
		opennotes.WithBaseURL(baseURL),
		opennotes.WithHTTPClient(&http.Client{Transport: &oauth2.Transport{Source: tokens}}),
		opennotes.WithLegacyKeyHeader())
}

func main() {
	if err := run(context.Background(), os.Stdout, "gateway-token"); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, out io.Writer, token string) error {
	stub, err := serverstub.New(serverstub.WithMode(serverstub.Deployed), serverstub.WithPermissionFindings())
	if err != nil {
		return err
	}
	defer stub.Close()
	gateway := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Authorization") != "Bearer gateway-token" {
			http.Error(w, "the gateway refuses this token", http.StatusForbidden)
			return
		}
		stub.ServeHTTP(w, r)
	}))
	defer gateway.Close()

	tokens := oauth2.StaticTokenSource(&oauth2.Token{AccessToken: token})
	client, err := newClient(serverstub.KeyAdapter, gateway.URL, tokens)
	if err != nil {
		return err
	}
	alice := opennotes.Identity{Platform: opennotes.PlatformDiscourse, Scope: serverstub.Forum, UserID: "42"}
	post := opennotes.CreateRequestParams{ExternalID: "post-456", Content: "A claim."}
	req, err := client.Requests.Create(ctx, alice, post)
	if err != nil {
		return err
	}
	if _, err := client.Requests.Get(ctx, alice, req.ID); err != nil {
		return err
	}
	for _, call := range stub.Calls() {
		fmt.Fprintf(out, "%s as user %s: %d\n", call.Route, call.Identity.UserID, call.Status)
	}
	if findings := stub.Findings(); len(findings) > 0 {
		return fmt.Errorf("the stub found mistakes: %v", findings)
	}
	return nil
}
