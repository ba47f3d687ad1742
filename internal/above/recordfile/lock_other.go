//go:build !linux

package recordfile

import (
	"fmt"
	"os"
	"path/filepath"

	"github.com/gofrs/flock"
)

// lock uses a file beside the record for each kind, since one file takes only one lock here.
func lock(file *os.File, kind lockKind) (unlock func(), err error) {
	path, err := filepath.EvalSymlinks(file.Name())
	if err != nil {
		return nil, err
	}
	l := flock.New(fmt.Sprint(path, ".lock", kind))
	got := true
	if kind == acting {
		got, err = l.TryLock()
	} else {
		err = l.Lock()
	}
	if err == nil && !got {
		err = errTaken
	}
	return func() { _ = l.Unlock() }, err
}
