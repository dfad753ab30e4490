//go:build unix

package acretest_test

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/acre-emulator/acre/acretest"
)

func TestSeedThatWaitsOnAPipeEndsWithItsCaller(t *testing.T) {
	t.Parallel()
	emu, dir := acretest.Start(t), t.TempDir()
	file, pipe := filepath.Join(dir, "acre.yaml"), filepath.Join(dir, "app.tar")
	check(t, os.WriteFile(file, []byte(`
groups: [{name: demo, location: westeurope}]
registries: [{name: demo12, group: demo, images: [{name: "app:1", from: app.tar}]}]
`), 0o600))
	check(t, syscall.Mkfifo(pipe, 0o600))
	caller, leave := context.WithCancel(t.Context())
	defer leave()
	seeded := make(chan error)
	go func() { seeded <- emu.Seed(caller, file) }()

	silent, err := os.OpenFile(pipe, os.O_WRONLY, 0) // returns once the seed has opened the other end
	check(t, err)
	defer silent.Close()
	leave()
	if err := <-seeded; !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
	check(t, emu.Reset(t.Context()))
}
