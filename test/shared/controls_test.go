package shared_test

import (
	"net/http"
	"os"
	"strings"
	"testing"

	"github.com/acre-emulator/acre/test/internal/rig"
)

func perProcessControlsSaySo(t *testing.T, f *farm, _ rig.Registry) {
	m := f.controlPlanes[0].machine.For(t)
	defer m.Must("acre", "fault", "rate-limits", "off")
	for _, command := range []string{"logs", "fault rate-limits on"} {
		if result := m.Try("acre", strings.Fields(command)...); result.Code != 0 || !strings.Contains(result.Stdout+result.Stderr, "replica") {
			t.Errorf("acre %s does not mention replicas: exit code %d, %s", command, result.Code, result.Stderr)
		}
	}
}

func snapshotsMoveBetweenBackEnds(t *testing.T, f *farm, registry rig.Registry) {
	c, first, second := f.client(t, registry, 0, 1), f.controlPlanes[0].machine.For(t), f.controlPlanes[1].machine.For(t)
	digests := pushAll(c, 2)
	first.Must("acre", "snapshot", "save", "shared.tar")

	second.Must("acre", "reset")
	for range f.dataPlanes {
		c.want(http.StatusNotFound, http.MethodGet, "/v2/", nil)
	}

	// The way back leads through an instance on SQLite and files.
	local := f.withNewFolder().For(t)
	local.Env = append(local.Env, "ACRE_DATABASE=", "ACRE_BLOBS=", "ACRE_BLOBS_KEY=")
	local.Up("--listen", "127.0.0.3")
	defer local.Must("acre", "down")
	local.Must("acre", "snapshot", "restore", "shared.tar")
	local.Must("acre", "snapshot", "save", "local.tar")

	second.Must("acre", "snapshot", "restore", "local.tar")
	f.dataPlanes[0].Stop(os.Interrupt)
	f.awaitUp(f.startDataPlane(0)) // so the database and the container still know each other
	for tag, digest := range digests {
		c.wantImage(tag, digest)
	}
	first.Must("acre", "verify")
}
