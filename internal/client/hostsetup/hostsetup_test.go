package hostsetup

import (
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/acre-emulator/acre/certs"
	"github.com/acre-emulator/acre/internal/store/sqldb/sqldbtest"
)

func newWish(t *testing.T, domain string) (*Wish, *certs.Issuer) {
	t.Helper()
	issuer, err := certs.Open(t.Context(), sqldbtest.Open(t), domain)
	if err != nil {
		t.Fatal(err)
	}
	return &Wish{LocalCA: string(issuer.LocalCA()), Domain: domain, DNSAddress: "127.0.0.1:8853", Hosts: []string{"127.0.0.1 demo12." + domain}}, issuer
}

func newMachine(t *testing.T, system string, files map[string]string) Machine {
	t.Helper()
	m := Machine{OS: system, Root: t.TempDir()}
	for path, text := range files {
		if err := writeInPlace(m.path(path), text); err != nil {
			t.Fatal(err)
		}
	}
	return m
}

func (m Machine) files() map[string]string {
	files := map[string]string{}
	_ = fs.WalkDir(os.DirFS(m.Root), ".", func(path string, entry fs.DirEntry, _ error) error {
		if !entry.IsDir() {
			files["/"+path] = read(filepath.Join(m.Root, path))
		}
		return nil
	})
	return files
}

// carryOut changes the files, and returns the first two words of each command that would run.
func (m Machine) carryOut(t *testing.T, wish *Wish) string {
	t.Helper()
	plan, err := m.Plan(wish)
	if err != nil {
		t.Fatal(err)
	}
	var commands []string
	for _, change := range plan.Changes {
		if change.Command != nil {
			commands = append(commands, strings.Join(change.Command[:min(2, len(change.Command))], " "))
		} else if err := change.Apply(); err != nil {
			t.Fatal(err)
		}
	}
	return strings.Join(commands, "; ")
}

func TestSetupThenUndo(t *testing.T) {
	const (
		debian, fedora = "/usr/local/share/ca-certificates/", "/etc/pki/ca-trust/source/anchors/"
		stub, own      = "nameserver 127.0.0.53\n", "127.0.0.1 localhost\n"
		block          = "# BEGIN acre setup\n127.0.0.1 demo12.acr.test\n# END acre setup\n"
		windowsHosts   = "/Windows/System32/drivers/etc/hosts"
		theCA          = "the CA"
	)
	for name, c := range map[string]struct {
		system, domain  string
		before, changed map[string]string
		do, undo        string
	}{
		"plain Debian": {
			"linux", "acr.test", map[string]string{debian + "other.crt": "x", "/etc/hosts": own, "/etc/resolv.conf": "nameserver 192.0.2.1\n"},
			map[string]string{debian + "acre-local-ca.crt": theCA, "/etc/hosts": own + block}, "update-ca-certificates", "update-ca-certificates",
		},
		"Fedora with systemd-resolved": {
			"linux", "acr.test", map[string]string{fedora + "other.crt": "x", "/etc/resolv.conf": stub, "/etc/systemd/resolved.conf": "#DNS=\n"},
			map[string]string{fedora + "acre-local-ca.crt": theCA, resolvedDropIn: marker + "\n[Resolve]\nDNS=127.0.0.1:8853\nDomains=~acr.test\n"},
			"update-ca-trust; systemctl restart", "update-ca-trust; systemctl restart",
		},
		"systemd-resolved with servers of its own": {
			"linux", "acr.test", map[string]string{"/etc/hosts": own, "/etc/resolv.conf": stub, "/etc/systemd/resolved.conf": "DNS=192.0.2.1\n"},
			map[string]string{"/etc/hosts": own + block}, "", "",
		},
		"systemd-resolved and .localhost": {"linux", "azurecr.localhost", map[string]string{"/etc/resolv.conf": stub}, nil, "", ""},
		"macOS": {
			"darwin", "acr.test", map[string]string{"/etc/resolver/other": "port 1\n"},
			map[string]string{"/Library/Application Support/acre/acre-local-ca.crt": theCA, "/etc/resolver/acr.test": marker + "\nnameserver 127.0.0.1\nport 8853\n"},
			"security add-trusted-cert", "security delete-certificate",
		},
		"Windows": {
			"windows", "acr.test", map[string]string{windowsHosts: "# hosts\r\n"},
			map[string]string{"/ProgramData/acre/acre-local-ca.crt": theCA, windowsHosts: "# hosts\r\n" + strings.ReplaceAll(block, "\n", "\r\n")},
			"certutil -addstore", "certutil -delstore",
		},
	} {
		t.Run(name, func(t *testing.T) {
			m := newMachine(t, c.system, c.before)
			wish, _ := newWish(t, c.domain)
			want := maps.Clone(c.before)
			for path, text := range c.changed {
				want[path] = strings.Replace(text, theCA, wish.LocalCA, 1)
			}
			for _, step := range []struct {
				wish     *Wish
				commands string
				files    map[string]string
			}{{wish, c.do, want}, {wish, "", want}, {nil, c.undo, c.before}, {nil, "", c.before}} {
				commands := m.carryOut(t, step.wish)
				if diff := cmp.Diff(step.files, m.files()); diff != "" || commands != step.commands {
					t.Fatalf("ran %q, want %q\n%s", commands, step.commands, diff)
				}
			}
		})
	}
}

func TestHostsBlockIsReplacedWhereItStands(t *testing.T) {
	wish, _ := newWish(t, "acr.test")
	m := newMachine(t, "linux", map[string]string{"/etc/hosts": "a\n# BEGIN acre setup\nold\n# END acre setup\nb"})
	m.carryOut(t, wish)
	if got, want := m.files()["/etc/hosts"], "a\n# BEGIN acre setup\n127.0.0.1 demo12.acr.test\n# END acre setup\nb"; got != want {
		t.Errorf("got %q", got)
	}
	if _, err := newMachine(t, "linux", map[string]string{"/etc/hosts": "# BEGIN acre setup\nmine\n"}).Plan(nil); err == nil {
		t.Error("a block with no end would have taken the user's lines with it")
	}
}

func TestOnlyTheLocalCAIsEverTrusted(t *testing.T) {
	wish, issuer := newWish(t, "acr.test")
	other, _ := newWish(t, "example.com")
	for _, authority := range []string{string(issuer.AzureCA()), wish.LocalCA + string(issuer.AzureCA()), other.LocalCA, ""} {
		wish.LocalCA = authority
		if _, err := newMachine(t, "linux", nil).Plan(wish); err == nil {
			t.Errorf("accepted %s", authority)
		}
	}
}
