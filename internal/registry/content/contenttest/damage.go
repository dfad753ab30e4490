package contenttest

import (
	"runtime"
	"strings"
	"testing"

	"github.com/opencontainers/go-digest"

	"github.com/acre-emulator/acre/internal/store/blobs"
	"github.com/acre-emulator/acre/internal/store/sqldb"
)

// Damages are the ways to spoil a blob that holds "layer", as [Fixture.Spoil] takes them.
var Damages = map[string]string{"lost": "", "cut": "lay", "grown": "layers", "altered": "LAYER"}

// Spoil changes the stored bytes of the blob that holds text, behind the store's back. An empty replacement removes them.
func (f *Fixture) Spoil(text, replacement string) {
	f.t.Helper()
	const scratch = blobs.Uploads + "scratch"
	ctx := f.t.Context()
	check := func(err error) {
		if err != nil {
			f.t.Fatal(err)
		}
	}
	object, err := sqldb.Column[string](f.DB.QueryRow(ctx, "SELECT object FROM blobs WHERE digest = $1", string(digest.FromString(text))))
	check(err)
	check(f.Blobs.Remove(ctx, object))
	if replacement != "" {
		check(f.Blobs.Create(ctx, scratch))
		size, err := f.Blobs.Append(ctx, scratch, 0, strings.NewReader(replacement))
		check(err)
		check(f.Blobs.Seal(ctx, scratch, size, object))
	}
}

// WithinBudget fails the test if work allocates more than twenty times size. Freed
// memory counts too, so this is stricter than a cap. No other test may run meanwhile.
func WithinBudget(t testing.TB, size int, work func()) {
	t.Helper()
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	work()
	runtime.ReadMemStats(&after)
	ratio := float64(after.TotalAlloc-before.TotalAlloc) / float64(size)
	t.Logf("%d bytes cost %.1f times their size", size, ratio)
	if ratio > 20 {
		t.Error("that is too much")
	}
}
