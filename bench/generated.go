//go:build generated

package main

import (
	"context"
	"net/http"

	"github.com/google/uuid"
	_ "github.com/oapi-codegen/runtime" // the generated code needs it in go.mod

	"github.com/opennotes-ai/opennotes-go/serverstub"
)

// The names in capitals come from the code that main.go generates.
func init() {
	newGenerated = func(url string) contender {
		client := must(NewClientWithResponses(url, WithHTTPClient(pooledClient()), WithRequestEditorFn(func(_ context.Context, r *http.Request) error {
			setHeaders(r.Header, serverstub.KeyAdapter, alice)
			return nil
		})))
		request, community, text, size := uuid.MustParse(requestID), uuid.MustParse(communityID), content, 100
		return contender{
			create: func(ctx context.Context) string {
				ctx, cancel := context.WithTimeout(ctx, timeout)
				defer cancel()
				body := RequestCreateRequest{Data: RequestCreateData{Type: "requests", Attributes: RequestCreateAttributes{
					RequestId: newExternalID(), RequestedBy: alice.UserID, CommunityServerId: string(alice.Scope), OriginalMessageContent: &text,
				}}}
				return must(client.CreateRequestJsonapiApiPublicV1RequestsPostWithResponse(ctx, nil, body)).JSON201.Data.Attributes.RequestId
			},
			get: func(ctx context.Context) string {
				ctx, cancel := context.WithTimeout(ctx, timeout)
				defer cancel()
				return must(client.GetRequestJsonapiApiPublicV1RequestsRequestIdGetWithResponse(ctx, request, nil)).JSON200.Data.Attributes.RequestId
			},
			list: func(ctx context.Context) string {
				ctx, cancel := context.WithTimeout(ctx, timeout)
				defer cancel()
				params := ListRequestsJsonapiApiPublicV1RequestsGetParams{PageSize: &size, FilterCommunityServerId: &community}
				return must(client.ListRequestsJsonapiApiPublicV1RequestsGetWithResponse(ctx, &params)).JSON200.Data[99].Attributes.RequestId
			},
		}
	}
}
