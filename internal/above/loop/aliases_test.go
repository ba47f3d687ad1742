package loop

import (
	"os"
	"reflect"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// go doc shows no fields for an alias, so the aliases' comments list them.
func TestTheAliasesOfStatusListEveryField(t *testing.T) {
	for _, path := range []string{"../../../publish/status.go", "../../../moderation/status.go"} {
		source, err := os.ReadFile(path)
		require.NoError(t, err)
		for _, kind := range []reflect.Type{reflect.TypeFor[Status](), reflect.TypeFor[CommunityStatus]()} {
			comment := regexp.MustCompile(`(?m)(^//.*\n)+type ` + kind.Name() + ` =`).FindString(string(source))
			for _, field := range reflect.VisibleFields(kind) {
				fieldType := strings.Replace(field.Type.String(), "loop.", "", 1)
				assert.Regexp(t, `\t`+field.Name+` +`+regexp.QuoteMeta(fieldType), comment, path)
			}
		}
	}
}
