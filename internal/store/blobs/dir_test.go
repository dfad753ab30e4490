package blobs_test

import (
	"fmt"
	"path/filepath"
	"testing"

	"github.com/acre-emulator/acre/internal/store/blobs"
	"github.com/acre-emulator/acre/internal/store/blobs/blobstest"
)

func TestDir(t *testing.T) {
	for _, synced := range []bool{true, false} {
		t.Run(fmt.Sprint("synced=", synced), func(t *testing.T) {
			blobstest.Run(t, func(t *testing.T) blobs.Store {
				store, err := blobs.OpenDir(filepath.Join(t.TempDir(), "blobs"), synced)
				if err != nil {
					t.Fatal(err)
				}
				return store
			})
		})
	}
}
