package recordfile

import (
	"context"
	"os"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go/internal/above/lease"
)

// backupWith returns the path of another record file.
func backupWith(t *testing.T, records ...record) string {
	path := fileWith(t, "")
	f := mustOpen(t, path)
	for _, r := range records {
		require.NoError(t, f.Append(r))
	}
	return path
}

func mustLease(t *testing.T, f *File[record]) (context.Context, func()) {
	term, release, err := f.Lease(t.Context())
	require.NoError(t, err)
	t.Cleanup(release)
	return term, release
}

func TestAnIdleLeaderNoticesThatItsFileIsGone(t *testing.T) {
	for name, change := range map[string]func(path string) error{
		"replaced by a rename": func(path string) error { return os.Rename(backupWith(t), path) },
		"moved away":           func(path string) error { return os.Rename(path, path+".old") },
		"removed":              os.Remove,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			path := fileWith(t, "")
			term, _ := mustLease(t, mustOpen(t, path))
			require.NoError(t, change(path))
			select {
			case <-term.Done():
			case <-time.After(time.Minute):
			}
			assert.ErrorIs(t, context.Cause(term), lease.ErrStandby)
		})
	}
}

func TestAnOldLeaderCannotSaveIntoTheFileThatReplacedItsOwn(t *testing.T) {
	path := fileWith(t, "")
	old := mustOpen(t, path)
	term, release := mustLease(t, old)
	require.NoError(t, os.Rename(backupWith(t, record{"restored", 1}), path))

	require.ErrorIs(t, old.Append(record{"stale", 1}), lease.ErrStandby)
	require.ErrorIs(t, context.Cause(term), lease.ErrStandby)
	require.NoError(t, old.AppendUnfenced(record{"ruling", 1}))
	assert.Equal(t, []record{{"restored", 1}, {"ruling", 1}}, all(t, path))

	release()
	mustLease(t, old)
	assert.NoError(t, old.Append(record{"in the next term", 1}))
	_, _, err := mustOpen(t, path).Lease(t.Context())
	assert.ErrorIs(t, err, lease.ErrStandby)
}

func TestAMissingFileIsAnOutageForAWhile(t *testing.T) {
	path := fileWith(t, "")
	f := mustOpen(t, path)
	_, release := mustLease(t, f)
	require.NoError(t, os.Remove(path))
	_, _, err := f.Read(Mark{})
	require.ErrorIs(t, err, lease.ErrStandby)
	release()

	_, _, err = f.Lease(t.Context())
	require.ErrorIs(t, err, lease.ErrUnavailable)
	f.missingSince = f.missingSince.Add(-restoreGrace)
	_, _, err = f.Lease(t.Context())
	assert.ErrorIs(t, err, os.ErrNotExist)
	assert.NotErrorIs(t, err, lease.ErrStandby)
	assert.NoFileExists(t, path)
}

func TestAMarkSaysWhenTheFileIsNoLongerTheOneThatWasRead(t *testing.T) {
	copyOver := func(from, to string) error {
		data, err := os.ReadFile(from)
		require.NoError(t, err)
		return os.WriteFile(to, data, 0o600)
	}
	for how, restore := range map[string]func(from, to string) error{"renamed": os.Rename, "copied": copyOver} {
		for what, restored := range map[string][]record{
			"an empty file":          nil,
			"an older file":          {{"a", 1}},
			"a file of equal length": {{"c", 3}, {"d", 4}},
			"a longer file":          {{"c", 3}, {"b", 2}, {"e", 5}},
		} {
			t.Run(what+" is "+how+" over it", func(t *testing.T) {
				path := backupWith(t, record{"a", 1}, record{"b", 2})
				f := mustOpen(t, path)
				_, mark, err := f.Read(Mark{})
				require.NoError(t, err)
				require.NoError(t, restore(backupWith(t, restored...), path))

				records, mark, err := f.Read(mark)
				require.NoError(t, err)
				assert.Equal(t, restored, records)
				assert.True(t, mark.Whole)

				records, mark, err = f.Read(mark)
				require.NoError(t, err)
				assert.Empty(t, records)
				assert.False(t, mark.Whole)
			})
		}
	}
}
