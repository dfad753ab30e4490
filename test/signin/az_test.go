package signin_test

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/acre-emulator/acre/identity"
	"github.com/acre-emulator/acre/test/internal/rig"
)

// azAs runs az under `acre run` with a configuration of its own, so that the default sign-in stays as it is.
func azAs(m *rig.Machine, env []string, line string, more ...string) []string {
	env = append(env, "AZURE_CONFIG_DIR="+filepath.Join(m.Home, "other-az"))
	return slices.Concat([]string{"run", "--", "env"}, env, []string{"az"}, strings.Fields(line), more)
}

// wantAccount checks the output of az login.
func wantAccount(t *testing.T, output, name string) {
	t.Helper()
	accounts := rig.Decode[[]struct {
		ID   string
		User struct{ Name string }
	}](t, output)
	if len(accounts) != 1 || accounts[0].ID != identity.DefaultSubscriptionID || accounts[0].User.Name != name {
		t.Errorf("want one subscription, as %s: %s", name, output)
	}
}

func TestAZLoginAsTheUser(t *testing.T) {
	rig.Run(t, []string{"az", "curl"}, func(t *testing.T, m *rig.Machine) {
		acre := m.Instance()
		m.Must("acre", "clock", "advance", "24h")

		wantAccount(t, m.Must("acre", azAs(m, nil, "login -u", acre.UserName, "-p", acre.UserPassword)...), acre.UserName)
		m.MustFail("AADSTS50126", "acre", azAs(m, nil, "login -p wrong -u", acre.UserName)...)

		device := m.Background(m.Command("acre", azAs(m, nil, "login --use-device-code")...))
		rig.Eventually(t, "az shows a code", func() bool { return devicePrompt.MatchString(device.Output()) })
		approveDevice(t, acre.HTTP, device.Output())
		if code := device.Await(); code != 0 || !strings.Contains(device.Output(), acre.UserName) {
			t.Errorf("exit code %d", code)
		}

		wantAccount(t, m.Must("acre", azAs(m, []string{"BROWSER=" + writeBrowser(t, m, acre)}, "login")...), acre.UserName)
		if id := m.Must("acre", azAs(m, nil, "ad signed-in-user show --query id -o tsv")...); id != identity.DefaultUserObjectID {
			t.Errorf("the signed-in user is %q", id)
		}
		acre.CreateRegistry("demo12", "Basic")
		if token := m.Must("acre", azAs(m, nil, "acr login -n demo12 --expose-token --query accessToken -o tsv")...); strings.Count(token, ".") != 2 {
			t.Errorf("refresh token = %q", token)
		}
	})
}

type servicePrincipal struct {
	AppID, Password, Tenant   string
	FileWithCertAndPrivateKey string
	// ID, the object id, and DisplayName are what az shows afterwards.
	ID, DisplayName string
}

func createServicePrincipal(t *testing.T, az func(line string, more ...string) string, name string, flags ...string) servicePrincipal {
	t.Helper()
	sp := rig.Decode[servicePrincipal](t, az("ad sp create-for-rbac -n "+name, flags...))
	shown := rig.Decode[servicePrincipal](t, az("ad sp show --id "+sp.AppID))
	if shown.AppID != sp.AppID || shown.DisplayName != name {
		t.Errorf("created %s, but shown %+v", sp.AppID, shown)
	}
	sp.ID = shown.ID
	return sp
}

func TestAZLoginAsAnApplication(t *testing.T) {
	rig.Run(t, []string{"az"}, func(t *testing.T, m *rig.Machine) {
		acre, issuer := m.Instance(), startIssuer(t)
		sp := createServicePrincipal(t, m.AZ, "ci", "--create-cert")
		assign(acre, sp.ID, "Reader", "")
		m.AZ("ad app federated-credential create --id "+sp.AppID+" --parameters", m.WriteFile("trust.json", issuer.trust()))
		m.Must("acre", "clock", "advance", "24h")

		login := "login --service-principal -t " + sp.Tenant + " -u " + sp.AppID
		wantAccount(t, m.Must("acre", azAs(m, nil, login+m.ByAZ(" --certificate", " -p"), sp.FileWithCertAndPrivateKey)...), sp.AppID)
		// az would go on using the token of the last login, whatever it is given.
		forgetTokens := func() { m.Must("rm", "other-az/msal_token_cache.json") }
		forgetTokens()
		wantAccount(t, m.Must("acre", azAs(m, nil, login+" --federated-token", issuer.token(federatedSubject))...), sp.AppID)
		m.MustFail("AuthorizationFailed", "acre", azAs(m, nil, "group create -n demo -l westeurope")...)
		m.MustFail("Insufficient privileges", "acre", azAs(m, nil, "ad sp create-for-rbac -n another")...)
		forgetTokens()
		m.MustFail("AADSTS7000215", "acre", azAs(m, nil, login+" -p wrong")...)

		endpoint := []string{"MSI_ENDPOINT=" + acre.ControlURL + "/metadata/identity/oauth2/token"}
		wantAccount(t, m.Must("acre", azAs(m, endpoint, "login --identity")...), "systemAssignedIdentity")
	})
}

// Without the proxy, az 2.45 trusts only an authority that ends in /adfs.
func TestAZLoginUnderLocalNames(t *testing.T) {
	rig.Run(t, []string{"az"}, func(t *testing.T, m *rig.Machine) {
		acre := m.Instance()
		direct := func(line string, more ...string) string {
			return m.Must("acre", slices.Concat([]string{"run", "--direct", "--", "az"}, strings.Fields(line), more)...)
		}
		sp := createServicePrincipal(t, direct, "ci")
		assign(acre, sp.ID, "Reader", "")
		wantAccount(t, direct("login --service-principal -t "+sp.Tenant+" -u "+sp.AppID+" -p", sp.Password), sp.AppID)
		wantAccount(t, direct("login -u", acre.UserName, "-p", acre.UserPassword), acre.UserName)
	})
}

func TestServicePrincipalAsARegistryLogin(t *testing.T) {
	rig.Run(t, []string{"az", "crane"}, func(t *testing.T, m *rig.Machine) {
		acre := m.Instance()
		registry := acre.CreateRegistry("demo12", "Basic")
		scope, image := "/subscriptions/"+acre.SubscriptionID+registry.Path, registry.LoginServer+"/team/app:1"
		m.Env = append(m.Env, "SSL_CERT_FILE="+acre.CAFile)
		m.Must("tar", "cf", "layer.tar", filepath.Base(m.WriteFile("file", "text")))
		push := []string{"append", "-f", "layer.tar", "-t", image}

		sp := createServicePrincipal(t, m.AZ, "puller")
		assign(acre, sp.ID, "AcrPull", registry.Path)
		m.Must("crane", "auth", "login", registry.LoginServer, "-u", sp.AppID, "-p", sp.Password)
		m.MustFail("UNAUTHORIZED", "crane", push...)
		fix := "az role assignment create --assignee " + sp.ID + " --role AcrPush --scope " + scope
		if log := m.Must("acre", "logs", "--denied"); !strings.Contains(log, "puller has AcrPull on demo12; pushing team/app needs AcrPush") || !strings.Contains(log, fix) {
			t.Errorf("the journal does not explain the denial:\n%s", log)
		}
		assign(acre, sp.ID, "AcrPush", registry.Path)
		m.Must("crane", push...)

		reset := rig.Decode[servicePrincipal](t, m.AZ("ad sp credential reset --id "+sp.AppID))
		m.MustFail("Invalid clientid or client secret", "crane", "digest", image)
		m.Must("crane", "auth", "login", registry.LoginServer, "-u", sp.AppID, "-p", reset.Password)
		m.Must("crane", "digest", image)

		m.AZ("ad sp delete --id " + sp.AppID)
		m.MustFail("Application not registered", "crane", "digest", image)
	})
}

// The Go SDK cannot be told where the metadata service is. Python's can.
func TestMetadataService(t *testing.T) {
	const program = `
import sys
from azure.identity import ManagedIdentityCredential
from azure.mgmt.resource import ResourceManagementClient
credential = ManagedIdentityCredential(client_id=sys.argv[2] or None)
print(ResourceManagementClient(credential, sys.argv[1]).resource_groups.create_or_update("demo", {"location": "westeurope"}).name)
`
	// Debian's az brings the SDK with it, for the system's Python.
	rig.Run(t, []string{"az", "/usr/bin/python3"}, func(t *testing.T, m *rig.Machine) {
		acre := m.Instance()
		run := []string{
			"run", "--", "env", "-u", "IDENTITY_ENDPOINT", "-u", "IDENTITY_HEADER", "-u", "MSI_ENDPOINT",
			"AZURE_POD_IDENTITY_AUTHORITY_HOST=" + acre.ControlURL, "/usr/bin/python3", "-c", program, acre.SubscriptionID,
		}
		if name := m.Must("acre", append(run, "")...); name != "demo" {
			t.Errorf("created %q", name)
		}
		m.MustFail("has not been assigned to this resource", "acre", append(run, acre.TenantID)...)
	})
}
