package tests

import (
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const modulePath = "github.com/opennotes-ai/opennotes-go"

func readFile(t *testing.T, name string) string {
	data, err := os.ReadFile(name)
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

var (
	goBlock       = regexp.MustCompile("(?s)```go\r?\n(.*?)```")
	commentBlock  = regexp.MustCompile(`(?m)(^//\t.*\n)+`)
	commentMarker = regexp.MustCompile(`(?m)^//`)
)

// snippetsOf returns the Go code in a page, or in a Go file's comments. There, a block without
// an assignment is a table or a drawing.
func snippetsOf(t *testing.T, page string) (snippets []string) {
	text := readFile(t, page)
	for _, match := range goBlock.FindAllStringSubmatch(text, -1) {
		snippets = append(snippets, match[1])
	}
	for _, block := range commentBlock.FindAllString(text, -1) {
		if strings.Contains(block, " := ") {
			snippets = append(snippets, commentMarker.ReplaceAllString(block, ""))
		}
	}
	return snippets
}

// publicSource returns the Go files whose comments go doc shows to users.
func publicSource(t *testing.T) (files []string) {
	for _, dir := range []string{"", "adapter", "adapter/adaptertest", "moderation", "pgstore", "publish", "serverstub", "webhook"} {
		found, err := filepath.Glob(filepath.Join("..", dir, "*.go"))
		require.NoError(t, err)
		files = append(files, found...)
	}
	return files
}

// snippetModule returns the files of a module that holds the pages' Go snippets. A page's whole
// files are one program, in a folder named after the page. Any other snippet is a test, or
// statements that may use the parameters of snippetFunc.
func snippetModule(t *testing.T, pages ...string) map[string]string {
	root, err := filepath.Abs("..")
	require.NoError(t, err)
	files := map[string]string{
		"go.sum": readFile(t, "../go.sum"),
		"go.mod": strings.Replace(readFile(t, "../go.mod"), modulePath, "snippets", 1) +
			fmt.Sprintf("require %s v0.0.0\nreplace %[1]s => %q\n", modulePath, root),
	}
	for _, page := range pages {
		name := strings.TrimSuffix(filepath.Base(page), ".md")
		for _, code := range snippetsOf(t, page) {
			i := len(files)
			isFile, isTest := strings.HasPrefix(code, "package "), strings.Contains(code, "func Test")
			switch {
			case isFile && isTest:
				files[fmt.Sprintf("%s/file%d_test.go", name, i)] = code
			case isFile:
				files[fmt.Sprintf("%s/file%d.go", name, i)] = code
			case isTest:
				files[fmt.Sprintf("%s%d/snippet_test.go", name, i)] = withImports(code)
			default:
				files[fmt.Sprintf("%s%d/snippet.go", name, i)] = withImports(fmt.Sprintf(snippetFunc, code))
			}
		}
	}
	return files
}

const snippetFunc = `func _(
	ctx context.Context, client *opennotes.Client, alice, bot opennotes.Identity, platform adapter.Platform,
	options adapter.Options, db *sql.DB, t *testing.T, fixture adaptertest.Fixture,
) error {
%s
return nil
}`

func withImports(code string) string {
	head := "package snippet\n"
	for _, importPath := range []string{
		"context", "database/sql", "errors", "fmt", "log", "os", "testing", "time",
		modulePath, modulePath + "/adapter", modulePath + "/adapter/adaptertest",
		modulePath + "/pgstore", modulePath + "/serverstub",
	} {
		name := strings.TrimSuffix(path.Base(importPath), "-go")
		if regexp.MustCompile(`\b` + name + `\.[A-Z]`).MatchString(code) {
			head += fmt.Sprintf("import %q\n", importPath)
		}
	}
	return head + code
}

// The snippets' own tests run too. The tutorial's passes its platform through adaptertest.
func TestEveryGoSnippetInTheDocsCompiles(t *testing.T) {
	t.Parallel()
	output := goInModule(t, snippetModule(t, append(manual(t), publicSource(t)...)...), "test", "./...")
	assert.Contains(t, output, "snippets/doc.go", "the package docs have snippets too")
	for _, tested := range []string{"README", "tutorial", "testing"} {
		assert.Contains(t, output, "ok  \tsnippets/"+tested)
	}
}

var (
	fencedBlock = regexp.MustCompile("(?s)```.*?```")
	heading     = regexp.MustCompile(`(?m)^#+ (.*?)\r?$`)
	notInAnchor = regexp.MustCompile(`[^\pL\pN _-]`)
	localLink   = regexp.MustCompile(`\]\(([^):#]*)(?:#([^)]*))?\)`)
)

func prose(t *testing.T, page string) string {
	return fencedBlock.ReplaceAllString(readFile(t, page), "")
}

// anchorsOf returns the anchors that GitHub makes of a page's headings.
func anchorsOf(t *testing.T, page string) (anchors []string) {
	for _, match := range heading.FindAllStringSubmatch(prose(t, page), -1) {
		words := notInAnchor.ReplaceAllString(strings.ToLower(match[1]), "")
		anchors = append(anchors, strings.ReplaceAll(words, " ", "-"))
	}
	return anchors
}

func TestEveryLinkInTheDocsLeadsToAFileAndAHeading(t *testing.T) {
	readmes, err := filepath.Glob("../examples/*/README.md")
	require.NoError(t, err)
	for _, page := range append(manual(t), readmes...) {
		for _, link := range localLink.FindAllStringSubmatch(prose(t, page), -1) {
			target, anchor := page, link[2]
			if link[1] != "" {
				target = filepath.Join(filepath.Dir(page), link[1])
			}
			_, err := os.Stat(target)
			if assert.NoError(t, err, page) && anchor != "" {
				assert.Contains(t, anchorsOf(t, target), anchor, "%s links to %s", page, target)
			}
		}
	}
}

// Comments and messages name pages too.
func TestEveryPageThatTheCodeNamesIsInTheDocs(t *testing.T) {
	pageName := regexp.MustCompile(`docs/\w+\.md`)
	named := 0
	err := filepath.WalkDir("..", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && entry.Name() == ".tools":
			return fs.SkipDir
		case filepath.Ext(name) == ".go":
			for _, page := range pageName.FindAllString(readFile(t, name), -1) {
				assert.FileExists(t, filepath.Join("..", page), "named in %s", name)
				named++
			}
		}
		return nil
	})
	require.NoError(t, err)
	assert.NotZero(t, named)
}
