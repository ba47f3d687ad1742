package pgstore

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/above/folder"
	"github.com/opennotes-ai/opennotes-go/internal/above/lease"
	"github.com/opennotes-ai/opennotes-go/moderation"
	"github.com/opennotes-ai/opennotes-go/publish"
)

// Imported counts the records of a folder that [Store.ImportDir] has copied.
type Imported struct {
	Replies int // one for each note that has had a message
	Rulings int
	Actions int

	// Conflicts is how many of those the database already held in another state, which it
	// kept. It is 0 unless a bot has run on the database, or on the folder since an import.
	Conflicts int
}

// ImportDir copies in the records of a bot's folder, as named by adapter.Options.Dir. Stop
// the bot, and call it before any replica runs. It replaces no record and creates no file,
// so it is safe to repeat, also after a failure.
//
// While a bot acts on the folder or on the database, it copies nothing and fails with
// [publish.ErrStandby]. It refuses a folder that is missing, has no records or lacks one of
// its two files, with [opennotes.ErrInvalidArgument]: the bot would do again every step
// whose record was left behind.
func (s *Store) ImportDir(ctx context.Context, dir string) (Imported, error) {
	imported, err := s.importDir(ctx, dir)
	if err != nil {
		return Imported{}, fmt.Errorf("pgstore: importing the folder %q: %w", dir, err)
	}
	return imported, nil
}

func (s *Store) importDir(ctx context.Context, dir string) (Imported, error) {
	files, err := findFiles(dir)
	if err != nil {
		return Imported{}, err
	}
	publishRows, releaseReplies, err := readFile(ctx, files.Replies, publish.OpenFileStore, s.Publish.rowsOf)
	if err != nil {
		return Imported{}, err
	}
	defer releaseReplies()
	actionRows, releaseActions, err := readFile(ctx, files.Actions, moderation.OpenFileStore, s.Moderation.rowsOf)
	if err != nil {
		return Imported{}, err
	}
	defer releaseActions()
	if len(publishRows) == 0 && len(actionRows) == 0 {
		return Imported{}, errNoRecords
	}

	// Both leases come first, so that a refusal leaves nothing half copied.
	for _, store := range []lease.Leaser{s.Publish, s.Moderation} {
		release, err := exclude(ctx, store)
		if err != nil {
			return Imported{}, err
		}
		defer release()
	}
	stored, err := s.Publish.part.read(ctx, s.Publish.part.selectKinds(kindReply, kindRuling, kindAction))
	if err != nil {
		return Imported{}, err
	}
	if err := s.Publish.part.save(ctx, keep, publishRows...); err != nil {
		return Imported{}, err
	}
	if err := s.Moderation.part.save(ctx, keep, actionRows...); err != nil {
		return Imported{}, err
	}
	return count(slices.Concat(publishRows, actionRows), stored), nil
}

var errNoRecords = fmt.Errorf("%w: it has no records; name the folder that has the bot's replies.jsonl "+
	"and actions.jsonl, or skip the import if the bot has never acted", opennotes.ErrInvalidArgument)

// findFiles returns a folder's record files, which both exist.
func findFiles(dir string) (folder.Files, error) {
	info, err := os.Stat(dir)
	if err == nil && !info.IsDir() {
		err = errors.New("it is a file")
	}
	if err != nil {
		return folder.Files{}, fmt.Errorf("%w: %w; name the folder that has the bot's record files",
			opennotes.ErrInvalidArgument, err)
	}
	files, err := folder.Find(dir)
	if err != nil {
		return folder.Files{}, err
	}
	var missing []string
	for _, path := range []string{files.Replies, files.Actions} {
		if info, err := os.Stat(path); err != nil || info.IsDir() {
			missing = append(missing, path)
		}
	}
	switch len(missing) {
	case 0:
		return files, nil
	case 1:
		return folder.Files{}, fmt.Errorf("%w: it lacks the file %s; if the bot kept that file under another name "+
			"or elsewhere, move it there, and if the bot had none, create it empty", opennotes.ErrInvalidArgument, missing[0])
	}
	return folder.Files{}, errNoRecords
}

// readFile returns the rows for a record file. No bot can act on the file until release is called.
func readFile[F lease.Leaser](
	ctx context.Context, path string, open func(string) (F, error), rowsOf func(context.Context, F) ([]row, error),
) (rows []row, release func(), err error) {
	if info, err := os.Stat(path); err == nil && info.Size() == 0 {
		return nil, func() {}, nil // no bot has opened it, and open would write a header
	}
	file, err := open(path)
	if err != nil {
		return nil, nil, err
	}
	release, err = exclude(ctx, file)
	if err != nil {
		return nil, nil, err
	}
	rows, err = rowsOf(ctx, file)
	if err != nil {
		release()
		return nil, nil, err
	}
	return rows, release, nil
}

// exclude keeps bots from acting on a store until release is called.
func exclude(ctx context.Context, store lease.Leaser) (release func(), err error) {
	_, release, err = store.Lease(ctx)
	if errors.Is(err, lease.ErrStandby) && !errors.Is(err, lease.ErrUnavailable) {
		return nil, fmt.Errorf("%w; stop the bot and all its replicas, and import again", err)
	}
	return release, err
}

// count compares an import's rows with those that were stored before it.
func count(rows, stored []row) Imported {
	before := map[rowKey]string{}
	for _, r := range stored {
		before[r.key] = r.record
	}
	var imported Imported
	for _, r := range rows {
		switch r.key.kind {
		case kindReply:
			imported.Replies++
		case kindRuling:
			imported.Rulings++
		case kindAction:
			imported.Actions++
		}
		if record, found := before[r.key]; found && record != r.record {
			imported.Conflicts++
		}
	}
	return imported
}

// Import copies one file's records in, before any worker runs on this store. It replaces
// none, so it is safe to repeat. While another process acts on the file or on the
// store, it fails with [moderation.ErrStandby]. [Store.ImportDir] copies both of a bot's files.
func (s *ModerationStore) Import(ctx context.Context, from *moderation.FileStore) error {
	return importFile(ctx, s.part, from, s.rowsOf)
}

// Import copies one file's records and rulings in, as [ModerationStore.Import] does.
func (s *PublishStore) Import(ctx context.Context, from *publish.FileStore) error {
	return importFile(ctx, s.part, from, s.rowsOf)
}

func importFile[F lease.Leaser](ctx context.Context, to *part, from F, rowsOf func(context.Context, F) ([]row, error)) error {
	release, err := exclude(ctx, from)
	if err != nil {
		return err
	}
	defer release()
	rows, err := rowsOf(ctx, from)
	if err != nil {
		return err
	}
	return to.save(ctx, keep, rows...)
}

func (s *ModerationStore) rowsOf(ctx context.Context, file *moderation.FileStore) ([]row, error) {
	records, err := file.Load(ctx)
	if err != nil {
		return nil, err
	}
	return appendRows(nil, records, s.actionRow)
}

func (s *PublishStore) rowsOf(ctx context.Context, file *publish.FileStore) ([]row, error) {
	communities, err := file.Communities(ctx)
	if err != nil {
		return nil, err
	}
	var rows []row
	for _, c := range communities {
		records, rulings, err := file.Load(ctx, c)
		if err != nil {
			return nil, err
		}
		rows, err = appendRows(rows, records, s.replyRow)
		if err != nil {
			return nil, err
		}
		rows, err = appendRows(rows, rulings, s.rulingRow)
		if err != nil {
			return nil, err
		}
	}
	return rows, nil
}

func appendRows[R any](rows []row, records []R, encode func(R) (row, error)) ([]row, error) {
	for _, record := range records {
		r, err := encode(record)
		if err != nil {
			return nil, err
		}
		rows = append(rows, r)
	}
	return rows, nil
}
