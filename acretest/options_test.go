package acretest_test

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/acre-emulator/acre/acretest"
)

func TestAzureNamesAreInEveryAnswer(t *testing.T) {
	emu := acretest.Start(t, demo, acretest.WithAzureNames())
	if got := emu.LoginServer("Demo12"); got != "demo12.azurecr.io" {
		t.Errorf("LoginServer = %q", got)
	}
	s := signIn(t, emu)
	s.arm(http.MethodPatch, demoPath, `{"sku":{"name":"Premium"},"properties":{"dataEndpointEnabled":true,"regionalEndpoints":"Enabled"}}`)
	registry := s.arm(http.MethodGet, demoPath, "")
	for _, name := range []string{`"loginServer":"demo12.azurecr.io"`, `.data.azurecr.io"`, `.geo.azurecr.io"`} {
		registry.expect(t, http.StatusOK, name)
	}
	challenge := s.send(http.MethodGet, "https://demo12.azurecr.io/v2/", "", func(*http.Request) {}).header.Get("WWW-Authenticate")
	if want := `Bearer realm="https://demo12.azurecr.io/oauth2/token",service="demo12.azurecr.io"`; challenge != want {
		t.Errorf("challenge %q, want %q", challenge, want)
	}

	events := make(chan string, 1)
	receiver := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		event, _ := io.ReadAll(r.Body)
		events <- string(event)
	}))
	defer receiver.Close()
	_, location, _ := strings.Cut(registry.body, `"location":`)
	location, _, _ = strings.Cut(location, ",")
	s.arm(http.MethodPut, demoPath+"/webhooks/onpush",
		fmt.Sprintf(`{"location":%s,"properties":{"serviceUri":%q,"actions":["push"]}}`, location, receiver.URL)).expect(t, http.StatusOK, "onpush")
	const index = `{"schemaVersion":2,"mediaType":"application/vnd.oci.image.index.v1+json","manifests":[]}`
	s.send(http.MethodPut, "https://demo12.azurecr.io/v2/app/manifests/1", index, func(r *http.Request) {
		r.Header.Set("Content-Type", "application/vnd.oci.image.index.v1+json")
		r.SetBasicAuth(emu.ClientID(), emu.ClientSecret())
	}).expect(t, http.StatusCreated, "")
	if event := <-events; !strings.Contains(event, `"host":"demo12.azurecr.io"`) {
		t.Errorf("the webhook got %s", event)
	}
}

func TestOfflineRefusesAnUpstream(t *testing.T) {
	emu := acretest.Start(t, demo, acretest.WithOffline())
	s := signIn(t, emu)
	s.arm(http.MethodPut, demoPath+"/cacheRules/other",
		`{"properties":{"sourceRepository":"upstream.invalid/app","targetRepository":"app"}}`).expect(t, http.StatusCreated, "")
	s.registry(http.MethodGet, "/v2/app/manifests/1").expect(t, http.StatusFailedDependency, "--offline allows no other host")
}
