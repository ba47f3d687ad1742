package adapter

import (
	"context"
	"errors"
	"fmt"

	"github.com/opennotes-ai/opennotes-go"
)

// Op is what a member wants to do. Later releases may add values.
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
	OpHide    Op = "hide"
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
func (a *Adapter) allow(ctx context.Context, attempt Attempt) error {
	if a.config.Allow == nil {
		return nil
	}
	err := a.config.Allow(ctx, attempt)
	if err == nil || errors.Is(err, ErrNotAllowed) {
		return err
	}
	return fmt.Errorf("%w: %w", ErrNotAllowed, err)
}

func isModerator(who opennotes.Identity) bool { return who.Moderator || who.Admin }
