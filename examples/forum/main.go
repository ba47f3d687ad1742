// Forum tells the story of one post, from its flagging to its restoration,
// against the embedded stub. The part to copy is adapter.go.
package main

import (
	"context"
	"fmt"
	"io"
	"log"
	"os"
	"path/filepath"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

var (
	alice = member{"42", "alice", 2}
	bob   = member{"7", "bob", 3}
	carol = member{"8", "carol", 4}
)

func main() {
	if err := run(context.Background(), os.Stdout); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, out io.Writer) error {
	stub, err := serverstub.New()
	if err != nil {
		return err
	}
	defer stub.Close()
	dir, err := os.MkdirTemp("", "forum") // a real adapter keeps its record for good
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)

	p := &post{id: "456", text: "The moon landing was filmed on location."}
	f := &forum{slug: serverstub.Forum, posts: map[string]*post{p.id: p}, client: stub.Client(), out: out}
	worker, err := f.newWorker(filepath.Join(dir, "record.jsonl"))
	if err != nil {
		return err
	}
	note, err := discuss(ctx, f, p)
	if err != nil {
		return err
	}

	// The real server reaches its verdict by itself. The stub has to be told.
	if err := stub.SetNoteStatus(note.ID, opennotes.NoteRatedHelpful); err != nil {
		return err
	}
	id, err := stub.ProposeAction(serverstub.Proposal{RequestID: note.RequestID, NoteID: note.ID})
	if err != nil {
		return err
	}
	fmt.Fprintln(out, "the server proposes to hide the post")
	if err := worker.Poll(ctx); err != nil { // a real adapter calls worker.Run, once
		return err
	}

	overturn := opennotes.MoveActionParams{State: opennotes.ActionOverturned, OverturnedReason: "It is a joke."}
	if _, err := f.client.Actions.Move(ctx, f.identity(carol), id, overturn); err != nil {
		return err
	}
	fmt.Fprintf(out, "carol overturns that: %q\n", overturn.OverturnedReason)
	if err := worker.Poll(ctx); err != nil {
		return err
	}
	action, err := f.client.Actions.Get(ctx, f.identity(carol), id)
	if err != nil {
		return err
	}
	fmt.Fprintf(out, "the action ends as %s\n", action.State)
	return nil
}

// discuss has the members flag a post, write a note on it and rate the note.
func discuss(ctx context.Context, f *forum, p *post) (*opennotes.Note, error) {
	req, err := f.flag(ctx, alice, p)
	if err != nil {
		return nil, err
	}
	fmt.Fprintf(f.out, "alice flags post %s: %q\n", p.id, req.Content)

	note, err := f.client.Notes.Create(ctx, f.identity(bob), opennotes.CreateNoteParams{
		RequestID: req.ID, Classification: opennotes.ClassificationMisleading, Summary: "This suggests that it was staged.",
	})
	if err != nil {
		return nil, err
	}
	fmt.Fprintf(f.out, "bob writes a note: %q\n", note.Summary)

	for _, rater := range []member{alice, carol} {
		rating, err := f.client.Ratings.Rate(ctx, f.identity(rater), note.ID, opennotes.Helpful)
		if err != nil {
			return nil, err
		}
		fmt.Fprintf(f.out, "%s rates it %s\n", rater.name, rating.Helpfulness)
	}
	return note, nil
}
