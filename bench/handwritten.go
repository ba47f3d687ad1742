package main

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"time"

	"github.com/opennotes-ai/opennotes-go/serverstub"
)

type handRequest struct {
	ID         string `json:"id"`
	Type       string `json:"type"`
	Attributes struct {
		ExternalID        string         `json:"request_id"`
		CommunityID       string         `json:"community_server_id"`
		RequestedBy       string         `json:"requested_by"`
		Content           string         `json:"content"`
		Status            string         `json:"status"`
		NoteID            string         `json:"note_id"`
		PlatformMessageID string         `json:"platform_message_id"`
		PlatformChannelID string         `json:"platform_channel_id"`
		Metadata          map[string]any `json:"metadata"`
		SimilarityScore   *float64       `json:"similarity_score"`
		DatasetName       string         `json:"dataset_name"`
		DatasetItemID     string         `json:"dataset_item_id"`
		RequestedAt       time.Time      `json:"requested_at"`
		CreatedAt         time.Time      `json:"created_at"`
		UpdatedAt         time.Time      `json:"updated_at"`
	} `json:"attributes"`
}

type handCreate struct {
	Data struct {
		Type       string `json:"type"`
		Attributes struct {
			ExternalID  string `json:"request_id"`
			RequestedBy string `json:"requested_by"`
			Scope       string `json:"community_server_id"`
			Content     string `json:"original_message_content"`
		} `json:"attributes"`
	} `json:"data"`
}

// newHandWritten has a timeout, a bounded read and a status check, but no retries
// and no validation.
func newHandWritten(base string) contender {
	client, requests := pooledClient(), base+"/api/public/v1/requests"
	return contender{
		create: func(ctx context.Context) string {
			var body handCreate
			attributes := &body.Data.Attributes
			body.Data.Type = "requests"
			attributes.ExternalID = newExternalID()
			attributes.Content = content
			attributes.RequestedBy = alice.UserID
			attributes.Scope = string(alice.Scope)
			encoded := bytes.NewReader(must(json.Marshal(&body)))
			return must(handCall[handRequest](ctx, client, http.MethodPost, requests, encoded)).Attributes.ExternalID
		},
		get: func(ctx context.Context) string {
			target := requests + "/" + url.PathEscape(requestID)
			return must(handCall[handRequest](ctx, client, http.MethodGet, target, nil)).Attributes.ExternalID
		},
		list: func(ctx context.Context) string {
			query := url.Values{"filter[community_server_id]": {communityID}, "page[size]": {"100"}}
			rows := *must(handCall[[]handRequest](ctx, client, http.MethodGet, requests+"?"+query.Encode(), nil))
			return rows[99].Attributes.ExternalID
		},
	}
}

func handCall[T any](ctx context.Context, client *http.Client, method, target string, body io.Reader) (*T, error) {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	req, err := http.NewRequestWithContext(ctx, method, target, body)
	if err != nil {
		return nil, err
	}
	setHeaders(req.Header, serverstub.KeyAdapter, alice)
	if body != nil {
		req.Header.Set("Content-Type", "application/json")
	}
	resp, err := client.Do(req)
	if err != nil {
		return nil, err
	}
	defer resp.Body.Close()
	data, err := io.ReadAll(io.LimitReader(resp.Body, 128<<20))
	if err != nil {
		return nil, err
	}
	if resp.StatusCode/100 != 2 {
		return nil, fmt.Errorf("status %d", resp.StatusCode)
	}
	var doc struct {
		Data T `json:"data"`
		Meta struct {
			Count int `json:"count"`
		} `json:"meta"`
	}
	return &doc.Data, json.Unmarshal(data, &doc)
}
