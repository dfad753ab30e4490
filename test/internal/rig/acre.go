package rig

import (
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"io"
	"net/http"
	"net/url"
	"os"
	"strings"
	"testing"
)

// Group is the resource group in which [Instance.CreateRegistry] works.
const Group = "demo"

// Instance is a running acre, as `acre status --json` describes it.
type Instance struct {
	ARMEndpoint    string `json:"armEndpoint"`
	AuthorityHost  string `json:"authorityHost"`
	ProxyURL       string `json:"proxyUrl"`
	ControlURL     string `json:"controlUrl"`
	ControlSecret  string `json:"controlSecret"`
	DNSAddress     string `json:"dnsAddress"`
	CAFile         string `json:"caFile"`
	TenantID       string `json:"tenantId"`
	SubscriptionID string `json:"subscriptionId"`
	ClientID       string `json:"clientId"`
	ClientSecret   string `json:"clientSecret"`
	UserName       string `json:"userName"`
	UserPassword   string `json:"userPassword"`
	PIDs           struct {
		ControlPlane int `json:"controlplane"`
		DataPlane    int `json:"dataplane"`
	} `json:"pids"`

	// HTTP trusts the local CA, and finds registries through the machine's resolver.
	HTTP *http.Client `json:"-"`
	t    testing.TB
}

// Up starts acre, detached, with these flags.
func (m *Machine) Up(flags ...string) *Instance {
	m.t.Helper()
	m.Must("acre", append([]string{"up", "--detach"}, flags...)...)
	return m.Instance()
}

// Instance describes the acre that is running.
func (m *Machine) Instance() *Instance {
	m.t.Helper()
	instance := Decode[Instance](m.t, m.Must("acre", "status", "--json"))
	authority, err := os.ReadFile(instance.CAFile)
	if err != nil {
		m.t.Fatal(err)
	}
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(authority)
	instance.t = m.t
	instance.HTTP = &http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots}, MaxIdleConnsPerHost: 16}}
	m.t.Cleanup(instance.HTTP.CloseIdleConnections)
	return &instance
}

// Token signs the default service principal in to ARM.
func (i *Instance) Token() string {
	i.t.Helper()
	form := url.Values{
		"grant_type": {"client_credentials"}, "client_id": {i.ClientID}, "client_secret": {i.ClientSecret},
		"scope": {"https://management.azure.com/.default"},
	}
	answer := i.send(http.MethodPost, i.AuthorityHost+"/"+i.TenantID+"/oauth2/v2.0/token", strings.NewReader(form.Encode()),
		http.Header{"Content-Type": {"application/x-www-form-urlencoded"}})
	return Decode[struct {
		AccessToken string `json:"access_token"`
	}](i.t, answer).AccessToken
}

// ARM sends a request that has to succeed, and returns the answer's body. It is for set-up that az would make slow.
// The path follows the subscription's id and includes the api-version; the body is JSON or empty.
func (i *Instance) ARM(method, path, body string) string {
	i.t.Helper()
	return i.send(method, i.ARMEndpoint+"/subscriptions/"+i.SubscriptionID+path, strings.NewReader(body),
		http.Header{"Content-Type": {"application/json"}, "Authorization": {"Bearer " + i.Token()}})
}

func (i *Instance) send(method, url string, body io.Reader, header http.Header) string {
	i.t.Helper()
	request, err := http.NewRequestWithContext(i.t.Context(), method, url, body)
	if err != nil {
		i.t.Fatal(err)
	}
	request.Header = header
	response, err := i.HTTP.Do(request)
	if err != nil {
		i.t.Fatal(err)
	}
	defer response.Body.Close()
	var answer bytes.Buffer
	if _, err := answer.ReadFrom(response.Body); err != nil || response.StatusCode >= http.StatusMultipleChoices {
		i.t.Fatalf("%s %s: %s %s, %v", method, url, response.Status, &answer, err)
	}
	return answer.String()
}

// Registry is a registry whose admin user is on.
type Registry struct {
	// Name is also the admin's user name.
	Name, Password, LoginServer string
	// Path is its ARM id after the subscription's, as [Instance.ARM] takes it.
	Path string
}

// CreateRegistry makes a registry of that SKU in [Group], in westeurope.
func (i *Instance) CreateRegistry(name, sku string) Registry {
	i.t.Helper()
	const version = "?api-version=2025-11-01"
	registry := Registry{Name: name, Path: "/resourceGroups/" + Group + "/providers/Microsoft.ContainerRegistry/registries/" + name}
	i.ARM(http.MethodPut, "/resourceGroups/"+Group+"?api-version=2024-11-01", `{"location":"westeurope"}`)
	quotedSKU, _ := json.Marshal(sku)
	created := i.ARM(http.MethodPut, registry.Path+version,
		`{"location":"westeurope","sku":{"name":`+string(quotedSKU)+`},"properties":{"adminUserEnabled":true}}`)
	registry.LoginServer = Decode[struct{ Properties struct{ LoginServer string } }](i.t, created).Properties.LoginServer
	credentials := i.ARM(http.MethodPost, registry.Path+"/listCredentials"+version, "")
	registry.Password = Decode[struct{ Passwords []struct{ Value string } }](i.t, credentials).Passwords[0].Value
	return registry
}
