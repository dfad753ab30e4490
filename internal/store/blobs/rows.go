package blobs

import (
	"bytes"
	"context"
	"database/sql"
	"errors"
	"io"
	"iter"
	"slices"
	"strings"
	"time"

	"github.com/acre-emulator/acre/internal/store/sqldb"
)

// MaxRowBytes is the size up to which [OpenDirAndRows] seals an object into the database. Most configs and signatures fit.
const MaxRowBytes = 32 << 10

// rows keeps small sealed objects in a table, and all else in files. A file takes two syncs to seal, and a row
// shares that of the commit which names it. An object is in one of the two places, and a small one may be in either.
type rows struct {
	*dir
	db *sqldb.DB
	// infos holds the zero Info for an object that is no row.
	infos  sqldb.Memo[string, Info]
	spares *spares
}

// OpenDirAndRows is [OpenDir] for a database that lies beside the directory. Its calls join the [sqldb.DB.Write] of their context.
func OpenDirAndRows(root string, synced bool, db *sqldb.DB) (Store, error) {
	d, err := openDir(root, synced)
	if err != nil {
		return nil, err
	}
	return &rows{dir: d, db: db, spares: openSpares(root)}, nil
}

func (r *rows) Create(ctx context.Context, upload string) error {
	if r.spares.take(r.path(upload)) {
		return nil
	}
	return r.dir.Create(ctx, upload)
}

func topicOf(name string) sqldb.Topic { return sqldb.Topic(0).Sub(name) }

// StagesRow reports whether [Stage] puts an object of that size in a row.
func StagesRow(store Store, size int64) bool {
	_, hasRows := store.(*rows)
	return hasRows && size <= MaxRowBytes
}

// Stage is [Store.Seal] in two steps, to a new name. The caller runs finish in the write that names the object, whose sync a row
// then shares. The upload is gone after the first step, and the object may be there already.
func Stage(ctx context.Context, store Store, upload string, size int64, sealed string) (finish func(context.Context) error, err error) {
	if StagesRow(store, size) {
		return store.(*rows).stage(upload, size, sealed)
	}
	return func(context.Context) error { return nil }, store.Seal(ctx, upload, size, sealed)
}

// takes reports whether an object belongs in a row. One that a restore repairs stays in its file.
func (r *rows) takes(ctx context.Context, size int64, sealed string) bool {
	if size > MaxRowBytes {
		return false
	}
	_, err := r.dir.Stat(ctx, sealed)
	return errors.Is(err, ErrNotFound)
}

func (r *rows) Seal(ctx context.Context, upload string, size int64, sealed string) error {
	if !r.takes(ctx, size, sealed) {
		return r.dir.Seal(ctx, upload, size, sealed)
	}
	finish, err := r.stage(upload, size, sealed)
	if err != nil {
		return err
	}
	return finish(ctx)
}

func (r *rows) stage(upload string, size int64, sealed string) (func(context.Context) error, error) {
	if _, taken := r.busy.LoadOrStore(upload, true); taken {
		return nil, ErrConflict
	}
	defer r.busy.Delete(upload)
	file, err := r.openUpload(upload, size)
	if err != nil {
		return nil, err
	}
	body := make([]byte, size)
	_, err = io.ReadFull(file, body)
	if err := errors.Join(err, file.Close()); err != nil {
		return nil, err
	}
	return func(ctx context.Context) error {
		return r.change(ctx, sealed, `INSERT INTO small_objects (name, modified_at, body) VALUES ($1, $2, $3)
			ON CONFLICT (name) DO UPDATE SET modified_at = excluded.modified_at, body = excluded.body`, time.Now().UnixNano(), body)
	}, r.spares.put(r.path(upload))
}

// change runs a statement whose first argument is the object's name.
func (r *rows) change(ctx context.Context, name, statement string, args ...any) error {
	if !r.db.Writing(ctx) {
		return r.db.Write(ctx, func(ctx context.Context) error { return r.change(ctx, name, statement, args...) })
	}
	if _, err := r.db.Exec(ctx, statement, append([]any{name}, args...)...); err != nil {
		return err
	}
	return r.db.Touch(ctx, topicOf(name))
}

// mayBeRow reports whether a look among the files left it to the table.
func mayBeRow(name string, err error) bool {
	return errors.Is(err, ErrNotFound) && strings.HasPrefix(name, Sealed)
}

func orNotFound(err error) error {
	if errors.Is(err, sql.ErrNoRows) {
		return ErrNotFound
	}
	return err
}

type rowReader struct{ *bytes.Reader }

func (rowReader) Close() error { return nil }

func (r *rows) Open(ctx context.Context, name string) (io.ReadSeekCloser, error) {
	if file, err := r.dir.Open(ctx, name); !mayBeRow(name, err) {
		return file, err
	}
	body, err := sqldb.Column[[]byte](r.db.QueryRow(ctx, "SELECT body FROM small_objects WHERE name = $1", name))
	if err != nil {
		return nil, orNotFound(err)
	}
	return rowReader{bytes.NewReader(body)}, nil
}

const selectInfos = "SELECT name, length(body), modified_at FROM small_objects WHERE "

func scanInfo(row sqldb.Row) (info Info, err error) {
	var modified int64
	err = row.Scan(&info.Name, &info.Size, &modified)
	info.Modified = time.Unix(0, modified)
	return info, orNotFound(err)
}

func (r *rows) Stat(ctx context.Context, name string) (Info, error) {
	if info, err := r.statRow(ctx, name); info.Name != "" || err != nil {
		return info, err
	}
	return r.dir.Stat(ctx, name)
}

func (r *rows) statRow(ctx context.Context, name string) (Info, error) {
	if !strings.HasPrefix(name, Sealed) {
		return Info{}, nil
	}
	return r.infos.Get(ctx, r.db, name, func() (Info, int, error) {
		const entryBytes = 512
		info, err := scanInfo(r.db.QueryRow(ctx, selectInfos+"name = $1", name))
		if errors.Is(err, ErrNotFound) {
			return Info{}, entryBytes, nil
		}
		return info, entryBytes, err
	}, topicOf(name))
}

func (r *rows) Remove(ctx context.Context, name string) error {
	if _, err := r.dir.Stat(ctx, name); !mayBeRow(name, err) {
		return r.dir.Remove(ctx, name)
	}
	if info, err := r.statRow(ctx, name); err == nil && info.Name == "" {
		return nil // without a wait for the writer
	}
	return r.change(ctx, name, deleteRow)
}

const deleteRow = "DELETE FROM small_objects WHERE name = $1"

// RemoveRows removes those of the objects that are rows, many to a commit, where [Store.Remove] would sync for each.
// It only saves time: the caller must still remove every object, and so learns of any failure.
func RemoveRows(ctx context.Context, store Store, names []string) {
	r, ok := store.(*rows)
	if !ok {
		return
	}
	for batch := range slices.Chunk(names, listBatch) {
		_ = r.db.Write(ctx, func(ctx context.Context) error {
			for _, name := range batch {
				if err := r.change(ctx, name, deleteRow); err != nil {
					return err
				}
			}
			return nil
		})
	}
}

func (r *rows) List(ctx context.Context, prefix string) iter.Seq2[Info, error] {
	return func(yield func(Info, error) bool) {
		for info, err := range r.dir.List(ctx, prefix) {
			if !yield(info, err) || err != nil {
				return
			}
		}
		// '~' sorts after every character that a name may have.
		for last, more := "", strings.HasPrefix(prefix, Sealed); more; {
			batch, err := sqldb.Collect(ctx, r.db, scanInfo, selectInfos+"name >= $1 AND name <> $2 AND name < $3 ORDER BY name LIMIT $4",
				max(prefix, last), last, prefix+"~", listBatch)
			if err != nil {
				yield(Info{}, err)
				return
			}
			for _, info := range batch {
				if last = info.Name; !yield(info, nil) {
					return
				}
			}
			more = len(batch) == listBatch
		}
	}
}
