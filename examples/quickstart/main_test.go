package main

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go/serverstub"
)

func TestOnTheEmbeddedStub(t *testing.T) {
	var out strings.Builder
	require.NoError(t, run(t.Context(), &out, "", ""))
	assert.Regexp(t, `^submitted post-456 as alice \(new: true\)
read back \S+: PENDING "This is the post content."
401 AuthError: .*
403 PermissionError: .*platform:adapter.*
422 ValidationError: .*
$`, out.String())
}

func TestOnAGivenServerTwice(t *testing.T) {
	stub := serverstub.Start(t,
		serverstub.WithMode(serverstub.Deployed), serverstub.WithPermissionFindings(), serverstub.WithFailOnFindings())
	for _, want := range []string{"new: true", "new: false"} {
		var out strings.Builder
		require.NoError(t, run(t.Context(), &out, serverstub.KeyAdapter, stub.URL()))
		assert.Contains(t, out.String(), want)
	}
	assert.Equal(t, alice, stub.Calls()[0].Identity)
}
