package signin_test

import (
	"context"
	"crypto/x509"
	"encoding/base64"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/Azure/azure-sdk-for-go/sdk/azcore"
	"github.com/Azure/azure-sdk-for-go/sdk/azcore/arm"
	"github.com/Azure/azure-sdk-for-go/sdk/azcore/cloud"
	"github.com/Azure/azure-sdk-for-go/sdk/azcore/policy"
	"github.com/Azure/azure-sdk-for-go/sdk/azcore/runtime"
	"github.com/Azure/azure-sdk-for-go/sdk/azcore/streaming"
	"github.com/Azure/azure-sdk-for-go/sdk/azidentity"
	"github.com/Azure/azure-sdk-for-go/sdk/resourcemanager/resources/armresources/v3"

	"github.com/acre-emulator/acre/acretest"
	"github.com/acre-emulator/acre/identity"
	"github.com/acre-emulator/acre/test/internal/rig"
)

const (
	armScope   = "https://management.azure.com/.default"
	graphScope = "https://graph.microsoft.com/.default"
)

// startAhead starts an emulator whose clock is a day ahead of the clients'. Every sign-in has to cope with that.
func startAhead(t *testing.T) *acretest.Emulator {
	emu := acretest.Start(t)
	if err := emu.AdvanceClock(t.Context(), 24*time.Hour); err != nil {
		t.Fatal(err)
	}
	return emu
}

// callGraph sends a request that has to succeed, and decodes the answer.
func callGraph[T any](t *testing.T, emu *acretest.Emulator, method, path, body string) (answer T) {
	t.Helper()
	pipeline := runtime.NewPipeline("signin", "v1", runtime.PipelineOptions{
		PerRetry: []policy.Policy{runtime.NewBearerTokenPolicy(emu.Credential(), []string{graphScope}, nil)},
	}, new(emu.ClientOptions()))
	request := must(runtime.NewRequest(t.Context(), method, "https://graph.microsoft.com/v1.0/"+path))
	must(0, request.SetBody(streaming.NopCloser(strings.NewReader(body)), "application/json"))
	response, err := pipeline.Do(request)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	if response.StatusCode >= http.StatusMultipleChoices {
		t.Fatal(runtime.NewResponseError(response))
	}
	must(0, runtime.UnmarshalAsJSON(response, &answer))
	return answer
}

// wantOwner checks that ARM lets the credential make a resource group.
func wantOwner(t *testing.T, subscription string, options azcore.ClientOptions, credential azcore.TokenCredential) {
	t.Helper()
	groups := must(armresources.NewResourceGroupsClient(subscription, credential, &arm.ClientOptions{ClientOptions: options}))
	if _, err := groups.CreateOrUpdate(t.Context(), "demo", armresources.ResourceGroup{Location: new("westeurope")}, nil); err != nil {
		t.Error(err)
	}
}

func wantFailure(t *testing.T, credential azcore.TokenCredential, code string) {
	t.Helper()
	_, err := credential.GetToken(t.Context(), policy.TokenRequestOptions{Scopes: []string{armScope}})
	if _, ok := errors.AsType[*azidentity.AuthenticationFailedError](err); !ok || !strings.Contains(err.Error(), code) {
		t.Errorf("error = %v, want %s", err, code)
	}
}

func TestClientSecret(t *testing.T) {
	emu := startAhead(t)
	credential := func(tenant, client, secret string) azcore.TokenCredential {
		return must(azidentity.NewClientSecretCredential(tenant, client, secret, &azidentity.ClientSecretCredentialOptions{ClientOptions: emu.ClientOptions()}))
	}
	for _, tenant := range []string{emu.TenantID(), identity.DefaultTenantDomain, "adfs"} {
		wantOwner(t, emu.SubscriptionID(), emu.ClientOptions(), credential(tenant, emu.ClientID(), emu.ClientSecret()))
	}
	wantFailure(t, credential(emu.TenantID(), emu.ClientID(), "wrong"), "AADSTS7000215")
	wantFailure(t, credential(emu.TenantID(), emu.SubscriptionID(), emu.ClientSecret()), "AADSTS700016")
	wantFailure(t, credential(emu.SubscriptionID(), emu.ClientID(), emu.ClientSecret()), "AADSTS90002")
}

func TestClientCertificate(t *testing.T) {
	emu, certificate := startAhead(t), newCertificate()
	credential := func() azcore.TokenCredential {
		return must(azidentity.NewClientCertificateCredential(emu.TenantID(), emu.ClientID(), []*x509.Certificate{certificate}, testKey(),
			&azidentity.ClientCertificateCredentialOptions{ClientOptions: emu.ClientOptions(), SendCertificateChain: true}))
	}
	wantFailure(t, credential(), "AADSTS700027")
	callGraph[any](t, emu, http.MethodPatch, "servicePrincipals/"+identity.DefaultObjectID,
		fmt.Sprintf(`{"keyCredentials":[{"key":%q}]}`, base64.StdEncoding.EncodeToString(certificate.Raw)))
	wantOwner(t, emu.SubscriptionID(), emu.ClientOptions(), credential())
}

func TestWorkloadIdentity(t *testing.T) {
	emu, issuer := startAhead(t), startIssuer(t)
	apps := callGraph[struct{ Value []struct{ ID string } }](t, emu, http.MethodGet, "applications", "")
	callGraph[any](t, emu, http.MethodPost, "applications/"+apps.Value[0].ID+"/federatedIdentityCredentials", issuer.trust())
	credential := func(subject string) azcore.TokenCredential {
		file := filepath.Join(t.TempDir(), "token")
		must(0, os.WriteFile(file, []byte(issuer.token(subject)), 0o600))
		return must(azidentity.NewWorkloadIdentityCredential(&azidentity.WorkloadIdentityCredentialOptions{
			ClientOptions: emu.ClientOptions(), TenantID: emu.TenantID(), ClientID: emu.ClientID(), TokenFilePath: file,
		}))
	}
	wantOwner(t, emu.SubscriptionID(), emu.ClientOptions(), credential(federatedSubject))
	wantFailure(t, credential("repo:team/other"), "AADSTS700213")
}

func TestDeviceCodeAndRefreshToken(t *testing.T) {
	emu, prompts := startAhead(t), 0
	credential := must(azidentity.NewDeviceCodeCredential(&azidentity.DeviceCodeCredentialOptions{
		ClientOptions: emu.ClientOptions(),
		UserPrompt: func(_ context.Context, message azidentity.DeviceCodeMessage) error {
			prompts++
			approveDevice(t, emu.HTTPClient(), message.Message)
			return nil
		},
	}))
	wantOwner(t, emu.SubscriptionID(), emu.ClientOptions(), credential)
	// Only the refresh token can give another audience without a second prompt. ARM's client filled the cache for CAE.
	if _, err := credential.GetToken(t.Context(), policy.TokenRequestOptions{Scopes: []string{graphScope}, EnableCAE: true}); err != nil || prompts != 1 {
		t.Errorf("prompts = %d, error = %v", prompts, err)
	}
}

// onlyHost fails, without sending it, a request that is for any other host.
type onlyHost string

func (host onlyHost) Do(request *http.Request) (*http.Response, error) {
	if request.URL.Host != string(host) {
		return nil, fmt.Errorf("the request is for %s, not for the emulator", request.URL.Host)
	}
	return http.DefaultClient.Do(request)
}

// The credentials that read the environment, start a browser or need the user's password meet the real binary.
func TestCredentialsOfAMachine(t *testing.T) {
	rig.Run(t, []string{"curl"}, func(t *testing.T, m *rig.Machine) {
		acre := m.Instance()
		m.Must("acre", "clock", "advance", "24h")
		local := azcore.ClientOptions{Transport: acre.HTTP, Cloud: cloud.Configuration{
			ActiveDirectoryAuthorityHost: acre.AuthorityHost,
			Services:                     map[cloud.ServiceName]cloud.ServiceConfiguration{cloud.ResourceManager: {Endpoint: acre.ARMEndpoint, Audience: acre.ARMEndpoint}},
		}}
		managed := func(id azidentity.ManagedIDKind) azcore.TokenCredential {
			return must(azidentity.NewManagedIdentityCredential(&azidentity.ManagedIdentityCredentialOptions{
				ID: id, ClientOptions: azcore.ClientOptions{Transport: onlyHost(must(url.Parse(acre.ControlURL)).Host), Retry: policy.RetryOptions{MaxRetries: -1}},
			}))
		}

		t.Run("password", func(t *testing.T) {
			credential := func(password string) azcore.TokenCredential {
				//nolint:staticcheck // deprecated, and still in use
				return must(azidentity.NewUsernamePasswordCredential(acre.TenantID, acre.ClientID, acre.UserName, password,
					&azidentity.UsernamePasswordCredentialOptions{ClientOptions: local, DisableInstanceDiscovery: true}))
			}
			wantOwner(t, acre.SubscriptionID, local, credential(acre.UserPassword))
			wantFailure(t, credential("wrong"), "AADSTS50126")
		})

		t.Run("browser", func(t *testing.T) {
			t.Setenv("PATH", filepath.Dir(writeBrowser(t, m, acre))+string(filepath.ListSeparator)+os.Getenv("PATH"))
			wantOwner(t, acre.SubscriptionID, local, must(azidentity.NewInteractiveBrowserCredential(
				&azidentity.InteractiveBrowserCredentialOptions{ClientOptions: local, DisableInstanceDiscovery: true})))
		})

		t.Run("App Service", func(t *testing.T) {
			for _, name := range []string{"IDENTITY_ENDPOINT", "IDENTITY_HEADER"} {
				t.Setenv(name, m.Must("acre", "run", "--", "printenv", name))
			}
			acre.ARM(http.MethodPut, "/resourceGroups/demo?api-version=2024-11-01", `{"location":"westeurope"}`)
			created := rig.Decode[struct {
				ID         string
				Properties struct{ PrincipalID string }
			}](t, acre.ARM(http.MethodPut, "/resourceGroups/demo/providers/Microsoft.ManagedIdentity/userAssignedIdentities/web?api-version=2024-11-30", `{"location":"westeurope"}`))
			assign(acre, created.Properties.PrincipalID, "Owner", "")
			wantOwner(t, acre.SubscriptionID, local, managed(azidentity.ResourceID(created.ID)))
			t.Setenv("IDENTITY_HEADER", "wrong")
			wantFailure(t, managed(azidentity.ObjectID(created.Properties.PrincipalID)), "X-IDENTITY-HEADER")
		})
	})
}

// writeBrowser returns the path of an xdg-open that follows redirects with no proxy, as a browser would.
// It posts a page's form too, which a browser does by script.
func writeBrowser(t *testing.T, m *rig.Machine, acre *rig.Instance) string {
	path := m.WriteFile("browser/xdg-open", fmt.Sprintf(`#!/bin/sh
fetch() { %q --silent --location --noproxy '*' --cacert %q "$@"; }
(
	page=$(fetch "$1")
	action=$(echo "$page" | sed -n 's/.*<form method="post" action="\([^"]*\)".*/\1/p')
	fields=$(echo "$page" | grep -o 'name="[a-z]*" value="[^"]*"' | sed 's/name="\(.*\)" value="\(.*\)"/\1=\2/' | paste -sd '&')
	[ -z "$action" ] || fetch --data "$fields" "$action"
) >/dev/null 2>&1 &
`, rig.Need(t, "curl"), acre.CAFile))
	must(0, os.Chmod(path, 0o755))
	return path
}
