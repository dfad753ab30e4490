//go:build terraform

// Package terraform_test runs OpenTofu with the real azurerm provider against acre.
package terraform_test

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/acre-emulator/acre/test/internal/rig"
)

const provider = "terraform-provider-azurerm"

// project is a copy of a configuration, in the machine's home folder.
type project struct {
	t testing.TB
	m *rig.Machine
	// run is how acre starts tofu.
	run []string
}

func newProject(t testing.TB, m *rig.Machine, folder string, runFlags ...string) project {
	t.Helper()
	files, err := filepath.Glob(filepath.Join(rig.Root(t), folder, "*.tf"))
	if err != nil {
		t.Fatal(err)
	}
	for _, file := range files {
		text, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		m.WriteFile(filepath.Base(file), string(text))
	}
	// With an override there is nothing to download, and so no init.
	config := m.WriteFile("tofurc", fmt.Sprintf("provider_installation {\n  dev_overrides { \"hashicorp/azurerm\" = %q }\n}\n", filepath.Dir(rig.Need(t, provider))))
	m.Env = append(m.Env, "TF_CLI_CONFIG_FILE="+config, "TF_INPUT=0", "TF_CLI_ARGS=-no-color")
	return project{t: t, m: m, run: slices.Concat([]string{"run"}, runFlags, []string{"--", "tofu"})}
}

// tofu runs a command that must succeed and print want.
func (p project) tofu(want string, args ...string) {
	p.t.Helper()
	output := p.m.Must("acre", slices.Concat(p.run, args)...)
	if !strings.Contains(output, want) {
		p.t.Fatalf("tofu %s does not print %q:\n%s", strings.Join(args, " "), want, output)
	}
}

func (p project) wantNoChanges() {
	p.t.Helper()
	p.tofu("No changes.", "plan", "-detailed-exitcode")
}

type output[T any] struct{ Value T }

type outputs struct {
	LoginServer        output[string]            `json:"login_server"`
	BuildUsername      output[string]            `json:"build_username"`
	BuildPasswords     output[[]string]          `json:"build_passwords"`
	SandboxLoginServer output[string]            `json:"sandbox_login_server"`
	SandboxPassword    output[string]            `json:"sandbox_password"`
	DeployedBy         output[map[string]string] `json:"deployed_by"`
}

// push sends a one-layer image with that login, and reports whether the registry took it.
func (p project) push(server, username, password, repository string) bool {
	p.t.Helper()
	p.m.Must("tar", "-cf", "layer.tar", "main.tf")
	p.m.Must("crane", "auth", "login", server, "--username", username, "--password", password)
	return p.m.Try("acre", "run", "--", "crane", "append", "--new_layer", "layer.tar", "--new_tag", server+"/"+repository+":1").Code == 0
}

// reimport forgets every resource that can be read back whole, and imports it again.
func (p project) reimport() {
	p.t.Helper()
	type resource struct {
		Address, Mode, Type string
		Values              struct{ ID string }
	}
	state := rig.Decode[struct {
		Values struct {
			Root struct{ Resources []resource } `json:"root_module"`
		}
	}](p.t, p.m.Must("tofu", "show", "-json"))
	var addresses []string
	var blocks strings.Builder
	for _, r := range state.Values.Root.Resources {
		if r.Mode == "managed" && r.Type != "azurerm_container_registry_token_password" {
			addresses = append(addresses, r.Address)
			fmt.Fprintf(&blocks, "import {\n  to = %s\n  id = %q\n}\n", r.Address, r.Values.ID)
		}
	}
	p.tofu("Successfully removed 10 ", append([]string{"state", "rm"}, addresses...)...)
	p.m.WriteFile("imports.tf", blocks.String())
	p.tofu("10 imported, 0 added, 0 changed, 0 destroyed", "apply", "-auto-approve")
	p.m.WriteFile("imports.tf", "")
}

func wantNoGroups(t *testing.T, m *rig.Machine) {
	t.Helper()
	if groups := m.Instance().ARM(http.MethodGet, "/resourceGroups?api-version=2024-11-01", ""); groups != `{"value":[]}` {
		t.Errorf("destroy left %s", groups)
	}
}

func TestExample(t *testing.T) {
	rig.Run(t, []string{"tofu", provider, "crane"}, func(t *testing.T, m *rig.Machine) {
		p, acre := newProject(t, m, "examples/terraform"), m.Instance()
		p.tofu("11 to add", "plan", "-out", "plan")
		p.tofu("11 added", "apply", "plan")
		p.wantNoChanges()

		out := rig.Decode[outputs](t, m.Must("tofu", "output", "-json"))
		if by := out.DeployedBy.Value; by["client_id"] != acre.ClientID || by["subscription_id"] != acre.SubscriptionID {
			t.Errorf("the data sources give %v", by)
		}
		if !p.push(out.SandboxLoginServer.Value, "demosandbox", out.SandboxPassword.Value, "anything") {
			t.Error("the admin password does not push")
		}
		push := func(password int, repository string) bool {
			return p.push(out.LoginServer.Value, out.BuildUsername.Value, out.BuildPasswords.Value[password], repository)
		}
		if first, second, other := push(0, "team/app"), push(1, "team/app"), push(0, "team/other"); !first || !second || other {
			t.Errorf("password1 pushes: %t; password2 pushes: %t; the token pushes outside its scope map: %t", first, second, other)
		}

		m.WriteFile("terraform.tfvars", `
			tags              = { team = "delivery", stage = "" }
			sandbox_sku       = "Premium"
			retention_days    = 10
			replica_locations = ["eastus", "westus2"]
			repositories      = ["team/other", "team/app"]
			webhook_uri       = "http://localhost:8081/moved"
		`)
		p.tofu("0 added, 6 changed, 0 destroyed", "apply", "-auto-approve")
		p.wantNoChanges()
		if !push(0, "team/other") {
			t.Error("the updated scope map does not let the token push")
		}

		p.reimport()
		p.tofu("11 destroyed", "destroy", "-auto-approve")
		wantNoGroups(t, m)
	})
}

func TestDirect(t *testing.T) {
	rig.Run(t, []string{"tofu", provider}, func(t *testing.T, m *rig.Machine) {
		p := newProject(t, m, "test/terraform/testdata/ten", "--direct")
		p.tofu("10 added", "apply", "-auto-approve")
		p.wantNoChanges()
		p.tofu("10 destroyed", "destroy", "-auto-approve")
		wantNoGroups(t, m)
	})
}

// BenchmarkApplyTenResources times the whole command, from the start of acre run.
func BenchmarkApplyTenResources(b *testing.B) {
	rig.Run(b, []string{"tofu", provider}, func(b *testing.B, m *rig.Machine) {
		p := newProject(b, m, "test/terraform/testdata/ten")
		for b.Loop() {
			p.tofu("10 added", "apply", "-auto-approve")
			b.StopTimer()
			p.tofu("10 destroyed", "destroy", "-auto-approve")
			b.StartTimer()
		}
		b.ReportMetric(b.Elapsed().Seconds()/float64(b.N), "s/apply")
	})
}

func TestOutputsHaveAzuresNames(t *testing.T) {
	rig.Run(t, []string{"tofu", provider}, func(t *testing.T, m *rig.Machine) {
		p := newProject(t, m, "examples/terraform", "--azure-names", "--offline")
		p.tofu("11 added", "apply", "-auto-approve")
		p.wantNoChanges()
		if got := m.Must("tofu", "output", "-raw", "sandbox_login_server"); got != "demosandbox.azurecr.io" {
			t.Errorf("the login server is %s", got)
		}
	})
}
