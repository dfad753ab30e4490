package hosts

import "testing"

func TestLabel(t *testing.T) {
	names := Names{Domain: DefaultDomain, Port: 8892}
	for host, want := range map[string]string{
		names.LoginServer("demo12"):              "demo12",
		names.DataEndpoint("demo12", "westus"):   "demo12",
		"DEMO12.AzureCR.localhost.":              "demo12",
		"a.b.demo12.azurecr.localhost":           "demo12",
		"demo12.azurecr.io:443":                  "demo12",
		"demo12.westus.geo.azurecr.io":           "demo12",
		"azurecr.localhost":                      "",
		".azurecr.localhost":                     "",
		"demo12.notazurecr.io":                   "",
		"demo12.azurecr.localhost.example.com:1": "",
		"[::1]:8892":                             "",
	} {
		if got, ok := names.Label(host); got != want || ok != (want != "") {
			t.Errorf("Label(%q) = %q, %v; want %q", host, got, ok, want)
		}
	}
}

func TestLoginServerOmitsTheDefaultPort(t *testing.T) {
	if got := (Names{Domain: "acr.test", Port: 443}).LoginServer("demo12"); got != "demo12.acr.test" {
		t.Errorf("got %q", got)
	}
}

func TestIsLoopback(t *testing.T) {
	for host, want := range map[string]bool{
		"localhost:8898": true, "a.localhost": true, "127.0.0.2": true, "[::1]:1": true, "::1": true,
		"localhost.example.com": false, "127.0.0.1.example.com": false, "0.0.0.0": false, "": false,
	} {
		if got := IsLoopback(host); got != want {
			t.Errorf("IsLoopback(%q) = %v", host, got)
		}
	}
}
