package main

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net/http"
	"strconv"
	"time"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

const (
	externalID  = "post-456"
	content     = "This is the post content."
	requestID   = "01900000-0000-7000-8000-000000000001"
	communityID = "01900000-0000-7000-8000-000000000002"
	timeout     = 35 * time.Second
)

var alice = opennotes.Identity{
	Platform:   opennotes.PlatformDiscourse,
	Scope:      serverstub.Forum,
	UserID:     "42",
	Username:   "alice",
	TrustLevel: 2,
}

// newExternalID differs each time, since our client makes creates of one id wait for each other.
func newExternalID() string { return "post-" + strconv.FormatUint(rand.Uint64(), 36) }

// contender is a client. Each call returns the ExternalID of the last row that it
// decoded, which is checked.
type contender struct{ create, get, list func(context.Context) string }

// newGenerated is set by generated.go, when that is built.
var newGenerated func(url string) contender

func newOurs(url string) contender {
	client := must(opennotes.NewClient(serverstub.KeyAdapter, opennotes.WithBaseURL(url)))
	return contender{
		create: func(ctx context.Context) string {
			params := opennotes.CreateRequestParams{ExternalID: newExternalID(), Content: content}
			return must(client.Requests.Create(ctx, alice, params)).ExternalID
		},
		get: func(ctx context.Context) string { return must(client.Requests.Get(ctx, alice, requestID)).ExternalID },
		list: func(ctx context.Context) string {
			filter := opennotes.RequestFilter{CommunityID: communityID}
			page := must(client.Requests.List(ctx, alice, filter, opennotes.PageParams{Size: 100}))
			return page.Items[99].ExternalID
		},
	}
}

// pooledClient has the pool that our client has by default.
func pooledClient() *http.Client {
	transport := http.DefaultTransport.(*http.Transport).Clone()
	transport.MaxIdleConns = 256
	transport.MaxIdleConnsPerHost = 256
	return &http.Client{Transport: transport}
}

// setHeaders sends what our client sends.
func setHeaders(h http.Header, key string, who opennotes.Identity) {
	h.Set("Authorization", "Bearer "+key)
	h.Set("Accept", "application/vnd.api+json, application/json")
	h.Set("User-Agent", "opennotes-go/0.3.0")
	h.Set("X-Request-Id", fmt.Sprintf("%016x%016x", rand.Uint64(), rand.Uint64()))
	h.Set("X-Adapter-Platform", string(who.Platform))
	h.Set("X-Adapter-User-Id", who.UserID)
	h.Set("X-Adapter-Scope", string(who.Scope))
	h.Set("X-Adapter-Username", who.Username)
	h.Set("X-Adapter-Trust-Level", strconv.Itoa(who.TrustLevel))
	h.Set("X-Adapter-Admin", strconv.FormatBool(who.Admin))
	h.Set("X-Adapter-Moderator", strconv.FormatBool(who.Moderator))
}
