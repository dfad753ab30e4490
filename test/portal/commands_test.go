package portal_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/acre-emulator/acre/test/internal/rig"
)

func TestLoginAndPullCommandsWorkInAShell(t *testing.T) {
	rig.RunBare(t, append(needs, "az", "dockerd", "oras"), func(t *testing.T, m *rig.Machine) {
		s, b := openShop(t, m), startBrowser(t, m)
		m.StartDocker()
		copied := func(button string) string {
			return evaluate[string](b, fmt.Sprintf(`document.querySelector('button[aria-label$=%q]').dataset.copy`, button))
		}
		paste := func(line, want string) {
			t.Helper()
			if got := m.Must("sh", "-c", line); !strings.Contains(got, want) {
				t.Errorf("%s printed %q, want %q", line, got, want)
			}
		}

		b.open(s.ControlURL + "/registries/shop01")
		paste(copied("Log in"), "Login Succeeded")
		paste(copied("Log in as admin"), "Login Succeeded")

		b.open(s.ControlURL + "/registries/shop01/repositories/shop/api:1.4.0")
		b.follow("application/spdx+json")
		paste(copied("Pull"), loginServer+"/shop/api@sha256:")
	})
}
