package recordfile

import (
	"errors"
	"os"
	"syscall"
)

// These locks belong to an open file, not to a process, so two opens in one
// process exclude each other. They sit on the file itself, so they also hold
// between containers that mount nothing else in common.
const (
	tryLock     = 37 // F_OFD_SETLK
	waitForLock = 38 // F_OFD_SETLKW
)

func lock(file *os.File, kind lockKind) (unlock func(), err error) {
	command := waitForLock
	if kind == acting {
		command = tryLock
	}
	set := func(how int16) error {
		return syscall.FcntlFlock(file.Fd(), command, &syscall.Flock_t{Type: how, Start: int64(kind), Len: 1})
	}
	err = set(syscall.F_WRLCK)
	for errors.Is(err, syscall.EINTR) {
		err = set(syscall.F_WRLCK)
	}
	if errors.Is(err, syscall.EAGAIN) || errors.Is(err, syscall.EACCES) {
		return nil, errTaken
	}
	// Closing would not unlock at once if a child process were starting.
	return func() { _ = set(syscall.F_UNLCK) }, os.NewSyscallError("locking", err)
}
