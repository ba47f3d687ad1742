package tests

import (
	"bufio"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go/serverstub"
)

const tutorialPage = "../docs/tutorial.md"

// tutorialStep is a row of the tutorial's table. In both of its columns, NOTE stands for the note's id.
type tutorialStep struct{ typed, seen []string }

func tutorialSteps(t *testing.T) (steps []tutorialStep) {
	_, table, found := strings.Cut(readFile(t, tutorialPage), "| You type | You see |\n|---|---|\n")
	require.True(t, found)
	table, _, _ = strings.Cut(table, "\n\n")
	for row := range strings.Lines(table) {
		typed, seen, _ := strings.Cut(row, " | ")
		step := tutorialStep{typed: codeSpans(typed), seen: codeSpans(seen)}
		require.NotEmpty(t, step.seen, row)
		steps = append(steps, step)
	}
	return steps
}

func codeSpans(text string) (spans []string) {
	for _, match := range regexp.MustCompile("`([^`]+)`").FindAllStringSubmatch(text, -1) {
		spans = append(spans, match[1])
	}
	return spans
}

func TestTheTutorialsBotDoesWhatItsTableSays(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	program := filepath.Join(dir, "notesbot.exe")
	goInModule(t, snippetModule(t, tutorialPage), "build", "-o", program, "./tutorial")
	stub := serverstub.Start(t, serverstub.WithScoring(), serverstub.WithPermissionFindings(), serverstub.WithFailOnFindings())

	ctx, cancel := context.WithTimeout(t.Context(), time.Minute) // ends the bot, and so a wait for its output
	defer cancel()
	bot := exec.CommandContext(ctx, program)
	bot.Dir = dir
	bot.Env = append(os.Environ(), "OPENNOTES_API_KEY="+serverstub.KeyAdapter, "OPENNOTES_BASE_URL="+stub.URL())
	var log strings.Builder
	bot.Stderr = &log
	keyboard, err := bot.StdinPipe()
	require.NoError(t, err)
	output, err := bot.StdoutPipe()
	require.NoError(t, err)
	require.NoError(t, bot.Start())

	screen := bufio.NewScanner(output)
	anID := regexp.MustCompile(`[0-9a-f-]{36}`)
	var noteID string
	for _, step := range tutorialSteps(t) {
		for _, line := range step.typed {
			_, err := fmt.Fprintln(keyboard, strings.ReplaceAll(line, "NOTE", noteID))
			require.NoError(t, err)
		}
		missing := step.seen
		for len(missing) > 0 && screen.Scan() {
			t.Log(screen.Text())
			if noteID == "" {
				noteID = anID.FindString(screen.Text())
			}
			shown := anID.ReplaceAllString(screen.Text(), "NOTE")
			missing = slices.DeleteFunc(missing, func(want string) bool { return want == shown })
		}
		if len(missing) > 0 {
			err := bot.Wait()
			t.Fatalf("after %q, the bot did not print %q; it ended with %v, and logged:\n%s", step.typed, missing, err, &log)
		}
	}
	require.NoError(t, keyboard.Close())
	require.NoError(t, bot.Wait())
}
