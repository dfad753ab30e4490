// Package azureblobtest gives tests an empty container in the storage account that
// ACRE_TEST_BLOBS and ACRE_TEST_BLOBS_KEY name, as they do under scripts/with-backends.
package azureblobtest

import (
	"context"
	"crypto/rand"
	"os"
	"strings"
	"testing"

	"github.com/acre-emulator/acre/internal/app/backends/azureblob"
)

// Container is one that lasts as long as a test.
type Container struct {
	*azureblob.Store
	URL, Key string
}

// Available reports whether there is an account to test on.
func Available() bool { return os.Getenv("ACRE_TEST_BLOBS") != "" }

// Open makes a container. With no account it skips the test.
func Open(t testing.TB) Container {
	t.Helper()
	if !Available() {
		t.Skip("needs Azurite: run it under scripts/with-backends")
	}
	c := Container{URL: os.Getenv("ACRE_TEST_BLOBS") + "/test-" + strings.ToLower(rand.Text()), Key: os.Getenv("ACRE_TEST_BLOBS_KEY")}
	var err error
	if c.Store, err = azureblob.New(c.URL, c.Key); err == nil {
		err = c.EnsureContainer(t.Context())
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := c.RemoveContainer(context.WithoutCancel(t.Context())); err != nil {
			t.Error(err)
		}
	})
	return c
}
