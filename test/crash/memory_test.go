package crash_test

import (
	"cmp"
	"fmt"
	"io"
	"net/http"
	"os"
	"strconv"
	"strings"
	"testing"

	"github.com/opencontainers/go-digest"

	"github.com/acre-emulator/acre/test/internal/plainclient"
	"github.com/acre-emulator/acre/test/internal/rig"
)

// memory returns a figure from a process's status, in bytes.
func memory(t *testing.T, pid int, field string) (size int) {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	check(t, err)
	_, figure, _ := strings.Cut(string(status), field+":")
	_, err = fmt.Sscan(figure, &size)
	check(t, err)
	return size << 10
}

// TestLargeInputsUnderAMemoryCap pushes ACRE_REFERRERS large manifests, 8 by default. The caps do not grow with them.
func TestLargeInputsUnderAMemoryCap(t *testing.T) {
	const size = 4_000_000
	count, err := strconv.Atoi(cmp.Or(os.Getenv("ACRE_REFERRERS"), "8"))
	check(t, err)
	rig.Run(t, []string{"prlimit"}, func(t *testing.T, m *rig.Machine) {
		acre := m.Instance()
		client := signIn(t, acre, acre.CreateRegistry("demo12", "Basic"))
		image := plainclient.NewImage(100)
		check(t, client.Push(image, "1"))
		planes := []int{acre.PIDs.DataPlane, acre.PIDs.ControlPlane}
		// The data plane's inputs are manifests. The control plane's is a snapshot of all of them.
		for i, room := range []int{20 * size, 40 * size} {
			m.Must("prlimit", "--pid", strconv.Itoa(planes[i]), fmt.Sprint("--data=", memory(t, planes[i], "VmData")+room))
		}
		put := func(fields string, want int) {
			config, subject := digest.FromBytes(image.Blobs[0]), digest.FromBytes(image.Manifest)
			body := fmt.Sprintf(`{"schemaVersion":2,"config":{"digest":%q},"subject":{"digest":%q},%s}`, config, subject, fields)
			_, err := client.Do(http.MethodPut, "manifests/2", strings.NewReader(body), io.Discard, want)
			check(t, err)
		}
		put(`"layers":[{}`+strings.Repeat(",{}", size/3)+"]", http.StatusBadRequest)
		for i := range count {
			put(fmt.Sprintf(`"annotations":{"%d":%q}`, i, strings.Repeat("a", size)), http.StatusCreated)
		}
		_, err := client.Get("referrers/" + digest.FromBytes(image.Manifest).String())
		check(t, err)
		m.Must("acre", "snapshot", "save", "state.tar")
		m.Must("acre", "snapshot", "restore", "state.tar")
		m.Must("acre", "verify")
		for _, pid := range planes { // which is gone if it ran out
			t.Logf("at most %d MiB resident", memory(t, pid, "VmHWM")>>20)
		}
	})
}
