package blobs_test

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/acre-emulator/acre/internal/store/blobs"
	"github.com/acre-emulator/acre/internal/store/sqldb/sqldbtest"
)

func TestTheFileOfASmallUploadServesTheNext(t *testing.T) {
	ctx, root, open := t.Context(), t.TempDir(), sqldbtest.Opener(t)
	store := must(blobs.OpenDirAndRows(root, false, open()))
	seal := func(name, text string) {
		t.Helper()
		check(store.Create(ctx, blobs.Uploads+name))
		if size := must(store.Stat(ctx, blobs.Uploads+name)).Size; size != 0 {
			t.Fatalf("the upload %s begins with %d bytes", name, size)
		}
		size := must(store.Append(ctx, blobs.Uploads+name, 0, strings.NewReader(text)))
		check(store.Seal(ctx, blobs.Uploads+name, size, blobs.Sealed+name))
		if _, err := store.Stat(ctx, blobs.Uploads+name); !errors.Is(err, blobs.ErrNotFound) {
			t.Errorf("the sealed upload %s: %v", name, err)
		}
	}
	spares := func() []string { return must(filepath.Glob(filepath.Join(root, "spare", "*"))) }

	seal("first", "secret")
	spare := must(os.Stat(spares()[0]))
	seal("large", strings.Repeat("a", blobs.MaxRowBytes+1))
	if !os.SameFile(spare, must(os.Stat(filepath.Join(root, "sealed", "large")))) || len(spares()) != 0 {
		t.Error("the second upload did not take the file of the first")
	}

	seal("third", "c")
	must(blobs.OpenDirAndRows(root, false, open()))
	if left := spares(); len(left) != 0 {
		t.Errorf("a start left %v", left)
	}
	seal("fourth", "its spare is gone")
}
