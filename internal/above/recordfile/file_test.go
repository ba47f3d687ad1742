package recordfile

import (
	"bufio"
	"context"
	"fmt"
	"hash/crc32"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/above/lease"
)

type record struct {
	Key   string
	Value int
}

func openAt(path string) (*File[record], error) {
	return Open(path, "test", func(r record) string { return r.Key })
}

func mustOpen(t *testing.T, path string) *File[record] {
	f, err := openAt(path)
	require.NoError(t, err)
	return f
}

func all(t *testing.T, path string) []record {
	records, _, err := mustOpen(t, path).Read(Mark{})
	require.NoError(t, err)
	return records
}

func fileWith(t *testing.T, data string) string {
	path := filepath.Join(t.TempDir(), "record")
	require.NoError(t, os.WriteFile(path, []byte(data), 0o600))
	return path
}

// TestMain is also the child process, which saves until it is killed and prints each key that was confirmed.
func TestMain(m *testing.M) {
	path := os.Getenv("RECORD_FILE")
	if path == "" {
		m.Run()
		return
	}
	f, err := openAt(path)
	release := func() {}
	if err == nil && os.Getenv("RECORD_LEASE") != "" {
		_, release, err = f.Lease(context.Background())
	}
	for i := 0; err == nil; i++ {
		key := fmt.Sprint(os.Getpid(), "-", i)
		if err = f.Append(record{Key: key}); err == nil {
			fmt.Println(key)
		}
	}
	release()
	log.Fatal(err)
}

func child(t *testing.T, env ...string) (*exec.Cmd, *bufio.Scanner) {
	cmd := exec.CommandContext(t.Context(), os.Args[0])
	cmd.Env, cmd.Stderr = append(os.Environ(), env...), os.Stderr
	output, err := cmd.StdoutPipe()
	require.NoError(t, err)
	require.NoError(t, cmd.Start())
	return cmd, bufio.NewScanner(output)
}

func TestNothingConfirmedIsLostByProcessesThatSaveAtOnceAndAreKilled(t *testing.T) {
	path := filepath.Join(t.TempDir(), "record")
	var confirmed sync.Map
	for round := range 8 {
		var wg sync.WaitGroup
		for n := range 3 {
			cmd, lines := child(t, "RECORD_FILE="+path)
			wg.Add(1)
			go func() {
				defer wg.Done()
				count := 0
				for lines.Scan() {
					confirmed.Store(lines.Text(), true)
					if count++; count == 5+round+3*n {
						assert.NoError(t, cmd.Process.Kill())
					}
				}
				assert.Error(t, cmd.Wait())
				assert.GreaterOrEqual(t, count, 5)
			}()
		}
		wg.Wait()
	}
	for _, r := range all(t, path) {
		confirmed.Delete(r.Key)
	}
	for key := range confirmed.Range {
		t.Errorf("%s was lost", key)
	}
}

func TestTheLeaseOfAKilledProcessIsFree(t *testing.T) {
	path := fileWith(t, "")
	cmd, lines := child(t, "RECORD_FILE="+path, "RECORD_LEASE=1")
	require.True(t, lines.Scan())
	f := mustOpen(t, path)
	_, _, err := f.Lease(t.Context())
	require.ErrorIs(t, err, lease.ErrStandby)
	require.NoError(t, cmd.Process.Kill())
	require.Error(t, cmd.Wait())
	_, release, err := f.Lease(t.Context())
	require.NoError(t, err)
	release()
}

func TestOpensInOneProcessLoseNothingAndSeeEachOther(t *testing.T) {
	path := fileWith(t, "\n")
	reader := mustOpen(t, path)
	var wg sync.WaitGroup
	for n := range 4 {
		f := mustOpen(t, path)
		wg.Add(1)
		go func() {
			defer wg.Done()
			for i := range 25 {
				assert.NoError(t, f.Append(record{Key: fmt.Sprint(n, "-", i)}))
			}
		}()
	}
	wg.Wait()
	records, mark, err := reader.Read(Mark{})
	require.NoError(t, err)
	assert.Len(t, records, 100)
	require.NoError(t, mustOpen(t, path).Append(record{"new", 1}))
	records, _, err = reader.Read(mark)
	require.NoError(t, err)
	assert.Equal(t, []record{{"new", 1}}, records)
}

func TestARelativePathOutlastsAChangeOfDirectory(t *testing.T) {
	dir := t.TempDir()
	t.Chdir(dir)
	f := mustOpen(t, "record")
	t.Chdir(t.TempDir())
	require.NoError(t, f.Append(record{"a", 1}))
	assert.Len(t, all(t, filepath.Join(dir, "record")), 1)
}

func TestWhatCannotBeWrittenFailsOnOpening(t *testing.T) {
	_, err := openAt(t.TempDir())
	assert.ErrorContains(t, err, "directory")
	if os.Getuid() == 0 {
		t.Skip("root can write any file")
	}
	path := fileWith(t, "")
	mustOpen(t, path)
	require.NoError(t, os.Chmod(path, 0o400))
	_, err = openAt(path)
	assert.ErrorIs(t, err, os.ErrPermission)
}

func TestACompactionKeepsEveryRecordWhereverItIsCutShort(t *testing.T) {
	var history strings.Builder
	for i := range 2000 {
		fmt.Fprintf(&history, `{"Key":"%d","Value":%d}`+"\n", i%2, i)
	}
	old, live := history.String(), `{"Key":"0","Value":1998}`+"\n"+`{"Key":"1","Value":1999}`+"\n"
	head := func(lines string, start int) string {
		return string(header{"opennotes-test", 1, int64(len(lines)), crc32.ChecksumIEEE([]byte(lines)), int64(start)}.encode())
	}
	for name, data := range map[string]string{
		"not begun":                   head(old, 0) + old,
		"half copied to the end":      head(old, 0) + old + live[:30],
		"committed at the end":        head(live, len(old)) + old + live,
		"half copied to the start":    head(live, len(old)) + live[:30] + old[30:] + live,
		"committed, but not cut down": head(live, 0) + live + old[len(live):] + live,
	} {
		t.Run(name, func(t *testing.T) {
			path := fileWith(t, data)
			assert.Equal(t, []record{{"0", 1998}, {"1", 1999}}, all(t, path))
			after, err := os.ReadFile(path)
			require.NoError(t, err)
			assert.Equal(t, head(live, 0)+live, string(after))

			info, err := os.Stat(path)
			require.NoError(t, err)
			before := Mark{file: info, length: int64(len(old)), crc: crc32.ChecksumIEEE([]byte(old))}
			records, _, err := mustOpen(t, path).Read(before)
			require.NoError(t, err)
			assert.Len(t, records, 2, "a mark from before gives them all")
		})
	}
}

func TestTextIsKeptExactlyOrRefused(t *testing.T) {
	path := fileWith(t, "")
	f := mustOpen(t, path)
	for _, key := range []string{"\xff", "a\xc3", "\xed\xa0\x80"} {
		err := f.Append(record{Key: key})
		assert.ErrorIs(t, err, opennotes.ErrInvalidArgument)
		assert.ErrorContains(t, err, "Key is not UTF-8")
	}
	kept := record{Key: "\ufffd \\ufffd \x00 \n é"}
	require.NoError(t, f.Append(kept))
	assert.Equal(t, []record{kept}, all(t, path))
}
