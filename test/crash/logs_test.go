package crash_test

import (
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/acre-emulator/acre/test/internal/plainclient"
	"github.com/acre-emulator/acre/test/internal/rig"
)

func TestSecretsAndTokensReachNoLog(t *testing.T) {
	rig.RunBare(t, nil, func(t *testing.T, m *rig.Machine) {
		acre := m.Up("--log-level", "debug")
		registry := acre.CreateRegistry("demo12", "Basic")
		// Nothing listens there, so each delivery fails and has something to report.
		acre.ARM(http.MethodPut, registry.Path+"/webhooks/hook1?api-version=2025-11-01", `{"location":"westeurope","properties":{"actions":["push"],
			"serviceUri":"http://127.0.0.1:1/hook?code=url-secret","customHeaders":{"Authorization":"header-secret"}}}`)
		client := signIn(t, acre, registry)
		check(t, client.Push(plainclient.NewImage(10), "1"))
		_, err := client.Pull("1")
		check(t, err)
		acre.ARM(http.MethodPost, registry.Path+"/webhooks/hook1/ping?api-version=2025-11-01", "")

		// Secrets where they do not belong: as the wrong field, mistyped, on the wrong plane, and expired.
		armToken := acre.Token()
		for _, login := range [][2]string{{registry.Password, registry.Name}, {acre.ClientID, acre.ClientSecret + "x"}, {client.Token, "x"}, {acre.ClientSecret, ""}} {
			if (&plainclient.Client{HTTP: acre.HTTP, Host: client.Host, Repository: "a"}).SignIn(login[0], login[1]) == nil {
				t.Errorf("signed in as %q", login)
			}
		}
		m.Must("acre", "clock", "advance", "2d")
		for _, token := range []string{armToken, client.Token} {
			for _, url := range []string{"/v2/", acre.ARMEndpoint + "/subscriptions?api-version=2020-01-01"} {
				_, err := (&plainclient.Client{HTTP: acre.HTTP, Host: client.Host, Token: token}).Do(http.MethodGet, url, nil, io.Discard, http.StatusUnauthorized)
				check(t, err)
			}
		}

		journal := m.Must("acre", "logs", "--json")
		m.Must("acre", "down")
		log, err := os.ReadFile(filepath.Join(m.Data, "acre.log"))
		check(t, err)
		if !strings.Contains(journal, "expired") {
			t.Fatalf("the journal lacks the denials: %s", journal)
		}
		for _, secret := range []string{acre.ClientSecret, acre.ControlSecret, registry.Password, "eyJhbGci", "sig=", "url-secret", "header-secret"} {
			for line := range strings.Lines(journal + string(log)) {
				if strings.Contains(strings.ToLower(line), strings.ToLower(secret[:min(len(secret), 12)])) {
					t.Errorf("%q is in: %s", secret, line)
				}
			}
		}
	})
}
