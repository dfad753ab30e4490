package cli_test

import (
	"crypto/rand"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/acre-emulator/acre/test/internal/rig"
)

const pullerID = "11111111-2222-4333-8444-555555555555"

// startSeeded starts acre on the example seed, with a layer.tar to push, and returns a way to run crane.
func startSeeded(t *testing.T, m *rig.Machine) (acre *rig.Instance, crane func(args ...string) []string) {
	acre = m.Up("--seed", filepath.Join(rig.Root(t), "examples", "acre.yaml"))
	noise := make([]byte, 1<<20)
	_, _ = rand.Read(noise)
	m.WriteFile("noise", string(noise))
	m.Must("tar", "cf", "layer.tar", "noise")
	m.Must("crane", "auth", "login", server, "-u", "ci-token", "-p", "ci-password")
	return acre, func(args ...string) []string { return append([]string{"run", "--", "crane"}, args...) }
}

func TestLogsExplainADenialAndKeepTextAsText(t *testing.T) {
	rig.RunBare(t, []string{"crane", "tar"}, func(t *testing.T, m *rig.Machine) {
		acre, crane := startSeeded(t, m)
		follow := m.Background(m.Command("acre", "logs", "--follow", "--denied"))
		m.Must("crane", "auth", "login", server, "-u", pullerID, "-p", "puller-secret")
		if refusal := m.MustFail("UNAUTHORIZED", "acre", crane("append", "-f", "layer.tar", "-t", image)...); strings.Contains(refusal.Stderr, "AcrPush") {
			t.Errorf("the wire says more than Azure's: %s", refusal.Stderr)
		}
		rig.Eventually(t, "the denial is logged", func() bool { return strings.Contains(follow.Output(), "fix:") })
		rig.Contains(t, follow.Output(), "puller has AcrPull on demo12; pushing team/app needs AcrPush", "acre run -- az role assignment create")

		request, _ := http.NewRequest(http.MethodGet, "https://"+server+"/v2/%1b%5d0;title%07%0a", nil)
		request.Header.Set("User-Agent", "evil\u009b2J\u202e")
		response, err := acre.HTTP.Do(request)
		check(t, err)
		response.Body.Close()
		text, lines := m.Must("acre", "logs"), m.Must("acre", "logs", "--json")
		rig.Contains(t, text, `\x1b]0;title\a\n`)
		if all := text + lines; strings.ContainsAny(all, "\x1b\a\u009b\u202e") || strings.Contains(all, "puller-secret") || strings.Contains(all, "eyJ") {
			t.Errorf("a control character, secret or token got through:\n%q", all)
		}
		if last := rig.Decode[struct{ UserAgent string }](t, lines[strings.LastIndex(lines, "\n"):]); last.UserAgent != request.UserAgent() {
			t.Errorf("user agent %q", last.UserAgent)
		}
	})
}

func TestCraneRecoversFromFaultsByItsOwnRetries(t *testing.T) {
	rig.RunBare(t, []string{"crane", "tar"}, func(t *testing.T, m *rig.Machine) {
		_, crane := startSeeded(t, m)
		for _, fault := range []string{
			"status --status 503 --operation PutManifest", "status --status 429 --operation StartUpload", "cut --method PATCH", "latency --delay 10ms",
		} {
			m.Must("acre", strings.Fields("fault add --times 1 "+fault)...)
		}
		m.Must("acre", crane("append", "-f", "layer.tar", "-t", image)...)
		for _, fault := range rig.Decode[struct{ Faults []struct{ ID, Acted int } }](t, m.Must("acre", "fault", "list", "--json")).Faults {
			if fault.Acted != 1 {
				t.Errorf("fault %d acted %d times", fault.ID, fault.Acted)
			}
		}

		m.Must("acre", "fault", "add", "cut", "--after-bytes", "1000")
		m.MustFail("unexpected EOF", "acre", crane("export", image, "out.tar")...)
		m.Must("acre", "fault", "remove", "5")
		m.Must("acre", crane("validate", "--remote", image)...)
	})
}

func TestSnapshotResetCollectAndVerify(t *testing.T) {
	rig.RunBare(t, []string{"crane", "tar"}, func(t *testing.T, m *rig.Machine) {
		acre, crane := startSeeded(t, m)
		m.Must("acre", crane("append", "-f", "layer.tar", "-t", image)...)
		m.Must("acre", "snapshot", "save", "state.tar")
		m.Must("acre", "reset")
		m.MustFail("NAME_UNKNOWN", "acre", crane("digest", image)...)
		m.MustFail("not a usable snapshot", "acre", "snapshot", "restore", "layer.tar")
		m.Must("acre", "snapshot", "restore", "state.tar")
		m.Must("acre", crane("validate", "--remote", image)...)
		rig.Contains(t, m.Must("acre", "verify"), "Blobs: 2. Manifests: 1. Damaged: 0.")

		blobs, _ := filepath.Glob(filepath.Join(m.Data, "blobs", "sealed", "sha256-*"))
		check(t, os.WriteFile(blobs[0], []byte("rot"), 0o600))
		m.MustFail("demo12/team/app", "acre", "verify")

		acre.ARM(http.MethodDelete, "/resourceGroups/demo?api-version=2024-11-01", "")
		m.Must("acre", "down")
		rig.Contains(t, m.Must("acre", "gc"), "Blobs: 2.", "Deleted registries: 1.")
	})
}

func TestClockMovesInBothProcessesAndAzSignsInAfresh(t *testing.T) {
	rig.Run(t, []string{"az", "crane"}, func(t *testing.T, m *rig.Machine) {
		m.Instance().CreateRegistry("demo12", "Basic")
		for range 2 {
			token := m.AZ("acr login -n demo12 --expose-token --query accessToken -o tsv")
			m.Must("crane", "auth", "login", server, "-u", "00000000-0000-0000-0000-000000000000", "-p", token)
			m.Must("acre", "run", "--", "crane", "catalog", server)
			rig.Contains(t, m.Must("acre", "clock", "advance", "400d"), "ahead")
			m.MustFail("UNAUTHORIZED", "acre", "run", "--", "crane", "catalog", server)
		}
		rig.Contains(t, m.Must("acre", "logs", "--denied"), "expired")
	})
}

func TestBadSeedStopsTheStart(t *testing.T) {
	rig.RunBare(t, nil, func(t *testing.T, m *rig.Machine) {
		m.MustFail("acre.yaml:2: an entry of groups needs location", "acre", "up", "--detach", "--seed", m.WriteFile("acre.yaml", "groups:\n- name: demo\n"))
		if _, err := os.Stat(m.Data); err == nil {
			t.Error("the data folder was made")
		}
		m.WriteFile("acre.yaml", "groups:\n- name: demo\n  location: atlantis\n")
		for _, args := range [][]string{{"up", "--seed", "acre.yaml"}, {"up", "--detach", "--seed", "acre.yaml"}} {
			m.MustFail("acre.yaml:3: LocationNotAvailable", "acre", args...)
			m.MustFail("not running", "acre", "status")
		}
	})
}
