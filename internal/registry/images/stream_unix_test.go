//go:build unix

package images_test

import (
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/acre-emulator/acre/internal/registry/content/contenttest"
	"github.com/acre-emulator/acre/internal/registry/images"
)

func newPipe(t *testing.T, name string) string {
	path := filepath.Join(t.TempDir(), name)
	check(syscall.Mkfifo(path, 0o600))
	return path
}

func TestImageComesThroughAPipe(t *testing.T) {
	image, pipe := newWorld(t).image(contenttest.NewImage("layer")), newPipe(t, "app.tar")
	var writer sync.WaitGroup
	defer writer.Wait()
	writer.Go(func() {
		file := must(os.OpenFile(pipe, os.O_WRONLY, 0))
		check(errors.Join(image.WriteArchive(t.Context(), file, "1"), file.Close()))
	})
	if got := digestIn(t, pipe, ""); got != image.Digest() {
		t.Errorf("got %s", got)
	}
}

func TestWaitingForAPipeEndsWithTheContext(t *testing.T) {
	pipe := newPipe(t, "app.tar")
	silent, writer := io.Pipe()
	defer writer.Close()
	for name, read := range map[string]func(context.Context) (*images.File, error){
		"no writer":     func(ctx context.Context) (*images.File, error) { return images.Open(ctx, pipe, "") },
		"silent writer": func(ctx context.Context) (*images.File, error) { return images.Read(ctx, silent, "") },
	} {
		ctx, cancel := context.WithCancel(t.Context())
		go cancel()
		if _, err := read(ctx); !errors.Is(err, context.Canceled) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestPipeInsideALayoutIsRefused(t *testing.T) {
	if _, err := images.Open(t.Context(), filepath.Dir(newPipe(t, "index.json")), ""); err == nil || !strings.Contains(err.Error(), "neither an OCI layout") {
		t.Errorf("got %v", err)
	}
}
