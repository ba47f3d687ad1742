package main

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/otel/attribute"

	"github.com/opennotes-ai/opennotes-go/serverstub"
)

func TestOneSpanPerAttemptUnderTheCallers(t *testing.T) {
	spans, err := run(t.Context())
	require.NoError(t, err)
	require.Len(t, spans, 3)
	caller := spans[2]
	assert.Equal(t, "flag a post", caller.Name)
	for i, status := range []int{503, 201} {
		assert.Equal(t, caller.SpanContext, spans[i].Parent)
		assert.Contains(t, spans[i].Attributes, attribute.Int("http.response.status_code", status))
		assert.NotContains(t, fmt.Sprint(spans[i].Attributes), serverstub.KeyAdapter)
	}
}
