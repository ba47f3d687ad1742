package main

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestTheGatewayGetsItsTokenAndTheServerItsKey(t *testing.T) {
	var out strings.Builder
	require.NoError(t, run(t.Context(), &out, "gateway-token"))
	assert.Equal(t, "POST /requests as user 42: 201\nGET /requests/{id} as user 42: 200\n", out.String())
	assert.ErrorContains(t, run(t.Context(), &out, "another"), "the gateway refuses")
}
