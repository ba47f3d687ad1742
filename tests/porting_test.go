package tests

import (
	"context"
	"crypto/sha256"
	"fmt"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go/adapter"
	"github.com/opennotes-ai/opennotes-go/publish"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

func TestThePortingGuideDescribesTheRequestThatFlagMakes(t *testing.T) {
	example := regexp.MustCompile(`(?m)^(.*)\n(post:v1:.*)$`).FindStringSubmatch(readFile(t, "../docs/porting.md"))
	require.NotNil(t, example)
	hashed, externalID := example[1], example[2]
	assert.Equal(t, fmt.Sprintf("post:v1:%x", sha256.Sum256([]byte(hashed))), externalID)

	client := serverstub.Start(t, serverstub.WithPermissionFindings(), serverstub.WithFailOnFindings()).Client()
	store, err := publish.OpenFileStore(filepath.Join(t.TempDir(), "replies.jsonl"))
	require.NoError(t, err)
	publisher, err := publish.NewPublisher(publish.Config{
		Client:   client,
		Identity: bob,
		Store:    store,
		Show:     func(context.Context, *publish.Reply) (string, error) { return "", nil },
		Retract:  func(context.Context, *publish.Reply) error { return nil },
	})
	require.NoError(t, err)
	bot, err := adapter.New(adapter.Config{Client: client, Publisher: publisher})
	require.NoError(t, err)

	longID := strings.Repeat("a", 65)
	req, _, err := bot.Flag(t.Context(), alice, adapter.Post{ID: "456", ChannelID: "7", AuthorID: longID, Text: "A claim."})
	require.NoError(t, err)
	assert.Equal(t, externalID, req.ExternalID)
	assert.Subset(t, req.Metadata, map[string]string{"post_id": "456", "channel_id": "7", "author_id": longID})

	req, _, err = bot.Flag(t.Context(), alice, adapter.Post{ID: longID, Text: "A claim."})
	require.NoError(t, err)
	digest := fmt.Sprintf("%x", sha256.Sum256([]byte(longID)))
	assert.Equal(t, "sha256:"+digest[:56], req.PlatformMessageID)
}
