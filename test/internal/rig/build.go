package rig

import (
	"crypto/sha256"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"testing"

	"github.com/gofrs/flock"
)

// binaryVariable names an acre binary to test in place of one built from the checkout.
const binaryVariable = "ACRE_TEST_BINARY"

var built sync.Map // package path to the binary's

// Root returns the folder of the checkout.
func Root(t testing.TB) string {
	t.Helper()
	dir, err := os.Getwd()
	for ; err == nil && dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "cmd", "acre")); err == nil {
			return dir
		}
	}
	t.Fatal("the test does not run inside the checkout")
	return ""
}

// Binary returns the path of the acre command.
func Binary(t testing.TB) string {
	t.Helper()
	if path := os.Getenv(binaryVariable); path != "" {
		return path
	}
	return Build(t, "cmd/acre")
}

// Build compiles the program in a folder of the checkout, with no cgo, and returns its path.
// Call it before [Run] if the program needs modules that may not have been downloaded.
func Build(t testing.TB, folder string) string {
	t.Helper()
	if path, ok := built.Load(folder); ok {
		return path.(string)
	}
	// A lasting place lets go build see that a binary is up to date, and skip the link.
	cache, err := os.UserCacheDir()
	if err != nil {
		t.Fatal(err)
	}
	source := filepath.Join(Root(t), filepath.FromSlash(folder))
	path := filepath.Join(cache, "acre", "build", fmt.Sprintf("%.6x", sha256.Sum256([]byte(source))), filepath.Base(source))
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		t.Fatal(err)
	}
	lock := flock.New(path + ".lock")
	if err := lock.Lock(); err != nil {
		t.Fatal(err)
	}
	defer lock.Close()
	build := exec.Command("go", "build", "-o", path, ".")
	build.Dir, build.Env = source, append(os.Environ(), "CGO_ENABLED=0")
	if output, err := build.CombinedOutput(); err != nil {
		t.Fatalf("build %s: %v\n%s", folder, err, output)
	}
	built.Store(folder, path)
	return path
}
