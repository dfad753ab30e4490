package crash_test

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/acre-emulator/acre/test/internal/plainclient"
	"github.com/acre-emulator/acre/test/internal/rig"
)

func expectFullDisk(t *testing.T, what string, err error) {
	t.Helper()
	if !hasStatus(err, http.StatusInsufficientStorage) || !strings.Contains(err.Error(), "full") {
		t.Fatalf("%s: %v, want a 507 that says the disk is full", what, err)
	}
}

// untilRefused repeats a write until the room that the database had in hand is gone too.
func untilRefused(write func(n int) error) (err error) {
	for n := 0; n < 5000 && err == nil; n++ {
		err = write(n)
	}
	return err
}

func TestFullDiskIsReportedAndDamagesNothing(t *testing.T) {
	rig.RunBare(t, nil, func(t *testing.T, m *rig.Machine) {
		check(t, os.Mkdir(m.Data, 0o700))
		m.Must("mount", "-t", "tmpfs", "-o", "size=16m,mode=700", "tmpfs", m.Data)
		t.Cleanup(func() { m.Try("acre", "down"); m.Try("umount", m.Data) })
		acre := m.Up()
		client := signIn(t, acre, acre.CreateRegistry("demo12", "Basic"))
		w := &workload{t: t, acre: acre, armToken: acre.Token()}
		kept := plainclient.NewImage(1 << 20)
		check(t, client.Push(kept, "kept"))

		expectFullDisk(t, "a layer larger than the disk", client.Push(plainclient.NewImage(20<<20), "huge"))
		check(t, client.Push(plainclient.NewImage(4<<20), "after")) // the refused layer gave its room back

		ballast := filepath.Join(m.Data, "ballast")
		if os.WriteFile(ballast, make([]byte, 16<<20), 0o600) == nil {
			t.Fatal("the disk did not fill")
		}
		createRegistry := func(n int) error {
			_, err := w.arm(http.MethodPut, fmt.Sprint("/resourceGroups/demo/providers/Microsoft.ContainerRegistry/registries/extra", n),
				`{"location":"westeurope","sku":{"name":"Basic"}}`, http.StatusCreated)
			return err
		}
		expectFullDisk(t, "a push", client.Push(plainclient.NewImage(1<<16), "full"))
		expectFullDisk(t, "a tag", untilRefused(func(n int) error { return client.Tag(kept, fmt.Sprint("tag", n)) }))
		expectFullDisk(t, "an ARM write", untilRefused(createRegistry))
		_, err := client.Pull("kept")
		check(t, err)

		check(t, os.Remove(ballast))
		check(t, client.Push(plainclient.NewImage(1<<16), "room"))
		check(t, createRegistry(9999))
		m.Must("acre", "down")
		m.Up()
		acre.HTTP.CloseIdleConnections()
		for tag, there := range map[string]bool{"kept": true, "after": true, "room": true, "huge": false, "full": false} {
			if _, err := client.Pull(tag); (err == nil) != there || err != nil && !hasStatus(err, http.StatusNotFound) {
				t.Errorf("%s: %v", tag, err)
			}
		}
		m.Must("acre", "verify")
	})
}
