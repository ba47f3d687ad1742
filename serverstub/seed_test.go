package serverstub_test

import (
	"encoding/binary"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

func seedFile(t *testing.T, content string) serverstub.Option {
	path := filepath.Join(t.TempDir(), "seed.json")
	require.NoError(t, os.WriteFile(path, []byte(content), 0o600))
	return serverstub.WithSeedFile(path)
}

func TestASeedFileAsEditorsSaveIt(t *testing.T) {
	const seed = `{
  "keys": [{"key": "mine", "scopes": ["platform:adapter"], "expires_at": "2999-01-01"}],
  "communities": [{"platform": "Discourse", "platform_community_server_id": "café", "name": "Café 🎉"}]
}
`
	inUTF16 := func(order binary.ByteOrder) string {
		data, err := binary.Append(nil, order, utf16.Encode([]rune("\uFEFF"+seed)))
		require.NoError(t, err)
		return string(data)
	}
	for name, content := range map[string]string{
		"plain": seed, "a BOM and CRLF": "\uFEFF" + strings.ReplaceAll(seed, "\n", "\r\n"),
		"UTF-16LE": inUTF16(binary.LittleEndian), "UTF-16BE": inUTF16(binary.BigEndian),
	} {
		t.Run(name, func(t *testing.T) {
			stub := serverstub.Start(t, seedFile(t, content))
			assert.Equal(t, 200, send(t, stub, "GET "+api+"/notes", "", bearer("mine")).status)
			assert.Equal(t, 401, send(t, stub, "GET "+api+"/notes", "").status, "the built-in keys are gone")
			community, err := stub.Client().Communities.Lookup(t.Context(), alice, opennotes.LookupCommunityParams{Scope: "café"})
			require.NoError(t, err)
			assert.Equal(t, "Café 🎉", community.Name)
		})
	}
}

func TestABadSeedFileNamesThePlaceAndTheCause(t *testing.T) {
	const key, forum = `{"key":"s3cr3t","scopes":[]}`, `{"platform":"discourse","platform_community_server_id":"f"}`
	for content, want := range map[string]string{
		"":                               "line 1, column 1: not JSON",
		"{\r\n  \"keys\": [,]\r\n}":      "line 2, column 12: not JSON",
		"{\n\"caf\xe9\":1}":              "line 2, column 5: not UTF-8",
		"[]":                             "Input should be an object",
		`{"kyes":[]}`:                    "kyes: Extra inputs",
		`{"keys":[],"keys":[]}`:          "keys: Field is given twice",
		`{"keys":[` + key + `,{}]}`:      "keys[1].key: Field required",
		`{"keys":[{"scopes":"a"}]}`:      "keys[0].scopes: Input should be a valid list",
		`{"keys":[{"expires_at":2030}]}`: "keys[0].expires_at: Input should be a valid datetime",

		`{"keys":[` + key + `,` + key + `]}`:            "keys[1].key: an earlier entry",
		`{"communities":[` + forum + `,` + forum + `]}`: "communities[1]: an earlier entry",
		strings.Repeat(" ", 16<<20+1):                   "limit of 16 MiB",
	} {
		_, err := serverstub.New(seedFile(t, content))
		require.ErrorContains(t, err, want)
		assert.ErrorContains(t, err, "seed.json")
		assert.NotContains(t, err.Error(), "s3cr3t")
	}
	_, err := serverstub.New(serverstub.WithMode(serverstub.Deployed), seedFile(t, `{"communities":[{"platform":"discourse.","platform_community_server_id":"f"}]}`))
	assert.ErrorContains(t, err, "communities[0].platform")
	_, err = serverstub.New(serverstub.WithSeedFile(filepath.Join(t.TempDir(), "none.json")))
	assert.ErrorIs(t, err, os.ErrNotExist)
}

func TestARestartedStubKeepsTheIDsOfItsCommunities(t *testing.T) {
	first, second := serverstub.Start(t), serverstub.Start(t, serverstub.WithSeedFile("../testdata/world.json"))
	for _, who := range []opennotes.Identity{alice, dana} {
		assert.Equal(t, submit(t, first, who, string(who.Scope)).CommunityID, submit(t, second, who, string(who.Scope)).CommunityID)
	}
}

// The first release loads this file, so it must not be edited to suit a later one.
func TestASeedFileOfTheFirstReleaseStillLoads(t *testing.T) {
	stub := serverstub.Start(t, serverstub.WithSeedFile("testdata/released-seed.json"))
	for key, want := range map[string]int{"opk_mine": 200, "opk_padded": 200, "opk_reader": 403, "opk_none": 401, "opk_revoked": 401, "opk_old": 401} {
		assert.Equal(t, want, send(t, stub, "GET "+api+"/notes", "", bearer(key)).status, key)
	}
	for name, params := range map[string]opennotes.LookupCommunityParams{
		"Gärtner 🌱": {Platform: opennotes.PlatformDiscourse, Scope: "gardening"},
		"chat":      {Platform: "telegram", Scope: "chat"},
	} {
		community, err := stub.Client().Communities.Lookup(t.Context(), alice, params)
		require.NoError(t, err)
		assert.Equal(t, name, community.Name)
	}
}
