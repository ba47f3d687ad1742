package serverstub

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestEveryWriteAndNoReadHasPermissionRules(t *testing.T) {
	for _, r := range routes {
		assert.Equal(t, r.method != http.MethodGet, r.permit != nil, "%s %s", r.method, r.path)
	}
}
