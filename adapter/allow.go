package adapter

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/opennotes-ai/opennotes-go"
)

// Op is what a member wants to do or, in an [Event], a step on the platform. Later releases may add values.
type Op string

// The operations, each named after its method.
const (
	OpRead    Op = "read" // a queue, NotesOn, Note or Request
	OpFlag    Op = "flag"
	OpWrite   Op = "write"
	OpEdit    Op = "edit"
	OpDelete  Op = "delete"
	OpRate    Op = "rate"
	OpPublish Op = "publish"
	OpDismiss Op = "dismiss"
	OpReopen  Op = "reopen"
	OpHide    Op = "hide"
	OpUnhide  Op = "unhide"
)

// Attempt tells [Config.Allow] who wants to do what. It holds copies, so changing it
// changes nothing. Fields that do not apply are zero.
type Attempt struct {
	Who opennotes.Identity // with Platform in lower case, and without outer whitespace
	Op  Op

	// Post is the post concerned. For a call that names a note, only its ChannelID is set.
	Post Post
	// Note is the note that the call names, as the server has it.
	Note opennotes.Note

	Text           string                   // for Write and Edit
	Classification opennotes.Classification // for Write
	Helpfulness    opennotes.Helpfulness    // for Rate
}

// allow asks the community's own rules. It is the last check before a write.
func (m *member) allow(ctx context.Context, attempt Attempt) error {
	if m.adapter.config.Allow == nil {
		return nil
	}
	err := m.adapter.config.Allow(context.WithValue(ctx, refundsKey{}, &m.refunds), attempt)
	if err == nil || errors.Is(err, ErrNotAllowed) {
		return err
	}
	return fmt.Errorf("%w: %w", ErrNotAllowed, err)
}

// refunds holds the functions that take back what [LimitWrites] has counted for a call. It
// travels in Allow's context, since only the adapter learns that the call stored nothing.
type refunds struct {
	mu   sync.Mutex
	undo []func()
}

type refundsKey struct{}

// onRefund does nothing unless ctx is the one that Allow was given.
func onRefund(ctx context.Context, undo func()) {
	if r, ok := ctx.Value(refundsKey{}).(*refunds); ok {
		r.mu.Lock()
		defer r.mu.Unlock()
		r.undo = append(r.undo, undo)
	}
}

func (m *member) refund() {
	m.refunds.mu.Lock()
	defer m.refunds.mu.Unlock()
	for _, undo := range m.refunds.undo {
		undo()
	}
	m.refunds.undo = nil
}

// refundIfUnsent returns err, and refunds a write that the client refused to send.
func (m *member) refundIfUnsent(err error) error {
	if errors.Is(err, opennotes.ErrInvalidArgument) {
		m.refund()
	}
	return err
}

func isModerator(who opennotes.Identity) bool { return who.Moderator || who.Admin }
