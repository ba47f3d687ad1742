package serverstub

import (
	"bytes"
	"cmp"
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"time"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/serverstub/internal/pyjson"
	"github.com/opennotes-ai/opennotes-go/serverstub/internal/schema"
)

// The keys that a stub holds unless it has a seed file.
const (
	KeyAdapter  = "opk_adapter_test"  // has ScopeAdapter
	KeyReader   = "opk_reader_test"   // has other scopes: 403
	KeyUnscoped = "opk_unscoped_test" // has no scopes: 401
	KeyRevoked  = "opk_revoked_test"  // 401
	KeyExpired  = "opk_expired_test"  // 401
)

// The Discourse forums that a stub holds unless it has a seed file.
const (
	Forum      opennotes.PlatformCommunityID = "my-discourse-forum"
	OtherForum opennotes.PlatformCommunityID = "other-forum"
)

const maxSeedBytes = 16 << 20

var seedFields = []schema.Field{
	{Name: "keys", List: true, Fields: []schema.Field{
		{Name: "key", Rule: schema.Text(1, 0), Required: true},
		{Name: "scopes", Rule: schema.Text(1, 0), List: true, Required: true},
		{Name: "revoked", Rule: schema.Boolean},
		{Name: "expires_at", Rule: schema.CalendarTime},
	}},
	{Name: "communities", List: true, Fields: communityFields},
}

var communityFields = []schema.Field{
	{Name: "platform", Rule: schema.Text(1, 0), Required: true},
	{Name: "platform_community_server_id", Rule: schema.Text(1, 255), Required: true},
	{Name: "name", Rule: schema.Text(0, 255)},
}

func (s *Server) seed() error {
	if path := s.config.seedFile; path == "" {
		s.seedDefaults()
	} else if err := s.seedFrom(path); err != nil {
		return fmt.Errorf("serverstub: seed file %s: %w", path, err)
	}
	key := KeyAdapter
	if !s.validKey(key).isAdapter() {
		key = "opk_" + rand.Text()
		s.AddKey(key, ScopeAdapter)
	}
	s.clientKey = hide(key)
	return nil
}

func (s *Server) seedDefaults() {
	adapter := []string{ScopeAdapter}
	for key, k := range map[string]*apiKey{
		KeyAdapter:  {scopes: adapter},
		KeyReader:   {scopes: []string{"requests:read", "notes:read"}},
		KeyUnscoped: {},
		KeyRevoked:  {scopes: adapter, revoked: true},
		KeyExpired:  {scopes: adapter, expires: time.Date(2020, 1, 1, 0, 0, 0, 0, time.UTC)},
	} {
		s.keys[sha256.Sum256([]byte(key))] = k
	}
	s.AddCommunity(opennotes.PlatformDiscourse, Forum, "My Forum")
	s.AddCommunity(opennotes.PlatformDiscourse, OtherForum, "Other Forum")
}

func (s *Server) seedFrom(path string) error {
	parsed, err := readJSONFile(path)
	if err != nil {
		return err
	}
	v := schema.Validator{File: true}
	world := v.Object(nil, parsed, seedFields)
	if len(v.Violations) > 0 {
		return fmt.Errorf("%s (docs/testing.md gives the form)", schema.Describe(v.Violations[:min(len(v.Violations), 10)]))
	}
	for i, item := range world.List("keys") {
		in, _ := item.(schema.Values)
		digest := sha256.Sum256([]byte(in.Text("key")))
		if s.keys[digest] != nil {
			return fmt.Errorf("keys[%d].key: an earlier entry has the same key; remove one", i)
		}
		k := &apiKey{scopes: in.Texts("scopes"), revoked: in.Flag("revoked")}
		k.expires, _ = in.Time("expires_at")
		s.keys[digest] = k
	}
	for i, item := range world.List("communities") {
		in, _ := item.(schema.Values)
		platform, platformID := strings.ToLower(in.Text("platform")), in.Text("platform_community_server_id")
		if s.findCommunity(platform, platformID) != nil {
			return fmt.Errorf("communities[%d]: an earlier entry has the same platform and id; remove one", i)
		}
		if !s.allowsPlatform(platform) {
			return fmt.Errorf("communities[%d].platform: the deployed server has no platform %q; use one of %s",
				i, platform, strings.Join(listedPlatforms, ", "))
		}
		s.AddCommunity(opennotes.Platform(platform), opennotes.PlatformCommunityID(platformID), cmp.Or(in.Text("name"), platformID))
	}
	return nil
}

func readJSONFile(path string) (any, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, errors.Unwrap(err) // the caller names the path
	}
	defer func() { _ = file.Close() }()
	data, err := io.ReadAll(io.LimitReader(file, maxSeedBytes+1))
	if err != nil {
		return nil, errors.Unwrap(err)
	}
	if len(data) > maxSeedBytes {
		return nil, errors.New("it is over the limit of 16 MiB")
	}
	data = withoutBOM(data)
	for i, r := range string(data) {
		invalid := r == utf8.RuneError && !bytes.HasPrefix(data[i:], []byte("\uFFFD"))
		if invalid || r == 0 { // NUL suggests UTF-16 without a byte-order mark
			return nil, fmt.Errorf("%s: not UTF-8; save the file as UTF-8", position(data, i))
		}
	}
	parsed, err := pyjson.Parse(data)
	if syntax := new(json.SyntaxError); errors.As(err, &syntax) {
		return nil, fmt.Errorf("%s: not JSON: %w", position(data, max(int(syntax.Offset)-1, 0)), err)
	}
	return parsed, err
}

// withoutBOM drops a byte-order mark, and converts the UTF-16 that one declares.
func withoutBOM(data []byte) []byte {
	for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		if len(data) >= 2 && len(data)%2 == 0 && order.Uint16(data) == 0xFEFF {
			units := make([]uint16, len(data)/2)
			_, _ = binary.Decode(data, order, units) // the sizes match
			return []byte(string(utf16.Decode(units[1:])))
		}
	}
	return bytes.TrimPrefix(data, []byte("\uFEFF"))
}

func position(data []byte, offset int) string {
	lines := bytes.Split(data[:offset], []byte("\n"))
	return fmt.Sprintf("line %d, column %d", len(lines), utf8.RuneCount(lines[len(lines)-1])+1)
}
