package jsonapi_test

import (
	"encoding/json"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go/internal/below/jsonapi"
)

type pet struct{ ID, Name string }

func (*pet) Kind() string             { return "pets" }
func (p *pet) Flatten(id string) *pet { return &pet{id, p.Name} }

func TestWhatIsWrappedIsFlattenedAgain(t *testing.T) {
	body, err := json.Marshal(jsonapi.Wrap("pets", "1", pet{Name: "Rex"}))
	require.NoError(t, err)
	got, err := jsonapi.One[*pet](body)
	require.NoError(t, err)
	assert.Equal(t, &pet{"1", "Rex"}, got)
}

func TestAListNeedsItsRowsOfTheRightType(t *testing.T) {
	pets, count, err := jsonapi.Many[*pet]([]byte(`{"data":[{"type":"pets","id":"1","attributes":{}}],"meta":{"count":7}}`))
	require.NoError(t, err)
	assert.Equal(t, []any{[]*pet{{ID: "1"}}, 7}, []any{pets, count})
	for _, body := range []string{`{}`, `{"data":[null]}`, `{"data":[{"type":"cars","id":"1","attributes":{}}]}`} {
		_, _, err := jsonapi.Many[*pet]([]byte(body))
		assert.Error(t, err, body)
	}
}

func TestATimeWithoutAZoneIsUTC(t *testing.T) {
	for _, text := range []string{`"2026-03-01T12:00:00.5"`, `"2026-03-01T12:00:00.5Z"`, `"2026-03-01T13:00:00.5+01:00"`} {
		var got jsonapi.Time
		require.NoError(t, json.Unmarshal([]byte(text), &got))
		assert.Equal(t, time.Date(2026, 3, 1, 12, 0, 0, 5e8, time.UTC), got.UTC)
	}
}
