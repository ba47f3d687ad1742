package tests

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const modulePath = "github.com/opennotes-ai/opennotes-go"

func readFile(t *testing.T, path string) string {
	data, err := os.ReadFile(path)
	require.NoError(t, err)
	return string(data)
}

// goInModule writes files into a new module and runs the go command there.
func goInModule(t *testing.T, files map[string]string, args ...string) string {
	dir := t.TempDir()
	for name, content := range files {
		require.NoError(t, os.MkdirAll(filepath.Dir(filepath.Join(dir, name)), 0o700))
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600))
	}
	cmd := exec.CommandContext(t.Context(), "go", args...)
	cmd.Dir, cmd.Env = dir, append(os.Environ(), "GOWORK=off")
	output, err := cmd.CombinedOutput()
	require.NoError(t, err, "%s", output)
	return string(output)
}

func manual(t *testing.T) []string {
	pages, err := filepath.Glob("../docs/*.md")
	require.NoError(t, err)
	return append(pages, "../README.md", "../CONTRIBUTING.md")
}

// A snippet is a program, a test (which is run), or statements that may use ctx,
// client and alice and return an error.
func TestEveryGoSnippetInTheDocsCompiles(t *testing.T) {
	root, err := filepath.Abs("..")
	require.NoError(t, err)
	files := map[string]string{
		"go.sum": readFile(t, "../go.sum"),
		"go.mod": strings.Replace(readFile(t, "../go.mod"), modulePath, "snippets", 1) +
			fmt.Sprintf("require %s v0.0.0\nreplace %[1]s => %q\n", modulePath, root),
	}
	for _, page := range manual(t) {
		for i, match := range regexp.MustCompile("(?s)```go\r?\n(.*?)```").FindAllStringSubmatch(readFile(t, page), -1) {
			dir, code := fmt.Sprint(strings.TrimSuffix(filepath.Base(page), ".md"), i), match[1]
			switch {
			case strings.HasPrefix(code, "package "):
				files[dir+"/main.go"] = code
			case strings.HasPrefix(code, "func Test"):
				files[dir+"/snippet_test.go"] = withImports(code)
			default:
				files[dir+"/snippet.go"] = withImports("func _(ctx context.Context, client *opennotes.Client, alice opennotes.Identity) error {\n" + code + "\nreturn nil\n}")
			}
		}
	}
	require.Greater(t, len(files), 6)
	assert.Contains(t, goInModule(t, files, "test", "./..."), "ok  \tsnippets/README")
}

func withImports(code string) string {
	head := "package snippet\n"
	for name, path := range map[string]string{
		"context": "context", "errors": "errors", "fmt": "fmt", "http": "net/http", "log": "log", "os": "os", "testing": "testing",
		"sql": "database/sql", "time": "time", "synctest": "testing/synctest", "publish": modulePath + "/publish", "pgstore": modulePath + "/pgstore",
		"adapter":   modulePath + "/adapter",
		"opennotes": modulePath, "serverstub": modulePath + "/serverstub", "webhook": modulePath + "/webhook", "moderation": modulePath + "/moderation",
	} {
		if regexp.MustCompile(`\b` + name + `\.[A-Z]`).MatchString(code) {
			head += fmt.Sprintf("import %q\n", path)
		}
	}
	return head + code
}

func TestEveryLinkInTheDocsLeadsToAFile(t *testing.T) {
	for _, page := range manual(t) {
		for _, link := range regexp.MustCompile(`\]\(([^):#]+)[)#]`).FindAllStringSubmatch(readFile(t, page), -1) {
			_, err := os.Stat(filepath.Join(filepath.Dir(page), link[1]))
			assert.NoError(t, err, page)
		}
	}
}
