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

// TestLargeRequestsToARMUnderAMemoryCap sends the densest bodies that are let through, and denser ones.
func TestLargeRequestsToARMUnderAMemoryCap(t *testing.T) {
	const size = 4_000_000
	rig.Run(t, []string{"prlimit"}, func(t *testing.T, m *rig.Machine) {
		acre := m.Instance()
		registry := acre.ARMEndpoint + "/subscriptions/" + acre.SubscriptionID + acre.CreateRegistry("demo12", "Premium").Path
		pid := acre.PIDs.ControlPlane
		before := memory(t, pid, "VmHWM")
		m.Must("prlimit", "--pid", strconv.Itoa(pid), fmt.Sprint("--data=", memory(t, pid, "VmData")+20*size))
		// fill repeats an entry count times, padded to the whole size.
		fill := func(entry string, count int) string {
			var text strings.Builder
			for i := range count {
				fmt.Fprintf(&text, "%-*s", size/count, strings.ReplaceAll(entry, "#", strconv.Itoa(i)))
			}
			return text.String()
		}
		rules := func(list string) string { return `{"properties":{"networkRuleSet":{"ipRules":[` + list + `{}]}}}` }
		role := `{"properties":{"roleName":"large","assignableScopes":["/subscriptions/` + acre.SubscriptionID + `"],"permissions":[{"actions":[`
		for _, c := range []struct{ method, path, body, want string }{
			{http.MethodPatch, "", rules(fill("{},", size/3)), "too many values"},
			{http.MethodPatch, "", rules(fill("{},", 19_900)), "value is required"},
			{http.MethodPatch, "", "{" + fill(`"A#":"`+strings.Repeat("a", 180)+`",`, 19_900) + `"a":""}`, "demo12"},
			{http.MethodPatch, "", strings.Repeat("[", size), "levels deep"},
			{
				http.MethodPut, "/providers/Microsoft.Authorization/roleDefinitions/11111111-1111-1111-1111-111111111111",
				role + fill(`"Microsoft.Test/a#`+strings.Repeat("a", 99_000)+`",`, 40) + `"*/read"]}]}}`, "at most 524288 bytes",
			},
		} {
			if status, _, answer := callARM(t, acre, c.method, registry+c.path+"?api-version=2025-11-01", c.body); !strings.Contains(answer, c.want) {
				t.Errorf("%.60s: %d %.200s", c.body, status, answer)
			}
		}
		for text, want := range map[string]string{
			"groups: {" + fill("a,", size/2) + "}":      "keys and values",
			"groups: {" + fill("a,", 100_000) + "}":     "already defined",
			"groups: [" + fill("a: b,", 20_000) + "]":   "further mistakes",
			"groups: [" + fill("{},", size/3) + "]":     "at most 20000 principals",
			"groups: {" + strings.Repeat("a,", 149_000): "keys and values",
		} {
			m.MustFail(want, "acre", "seed", m.WriteFile("dense.yaml", text))
		}
		t.Logf("the peak of resident memory rose by %d MiB", (memory(t, pid, "VmHWM")-before)>>20) // it is gone if it ran out
	})
}
