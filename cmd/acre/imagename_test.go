package main

import (
	"strings"
	"testing"
)

func TestParseImageName(t *testing.T) {
	digest := "sha256:" + strings.Repeat("0", 64)
	for text, want := range map[string]imageName{
		"demo12/app":                           {"demo12", "app", "latest"},
		"Demo12/team/app:V1":                   {"demo12", "team/app", "V1"},
		"demo12.azurecr.localhost:8892/app:1":  {"demo12.azurecr.localhost:8892", "app", "1"},
		"demo12.azurecr.io/team/app@" + digest: {"demo12.azurecr.io", "team/app", digest},
		"demo12/app:1@" + digest:               {"demo12", "app", digest},
	} {
		if got, err := parseImageName(text); got != want || err != nil {
			t.Errorf("%s: got %+v, %v", text, got, err)
		}
	}
	for _, text := range []string{"", "app:1", "/app", "demo12/", "demo12/App", "demo12/app:", "demo12/app@1", "demo12/../x", "https://demo12/app"} {
		if got, err := parseImageName(text); err == nil {
			t.Errorf("%q: got %+v", text, got)
		}
	}
}

func TestNameForDocker(t *testing.T) {
	byDigest := "demo12/app@sha256:" + strings.Repeat("0", 64)
	for _, c := range []struct{ image, chosen, want string }{
		{"demo12/team/app", "", "demo12/team/app:latest"},
		{"demo12.azurecr.localhost:8892/app:1", "", "demo12.azurecr.localhost:8892/app:1"},
		{"demo12/app:1", "2", "demo12/app:2"},
		{"demo12/app:1", "tool:2", "tool:2"},
		{"demo12/app:1", "no name", ""},
		{byDigest, "", ""},
		{byDigest, "2", "demo12/app:2"},
	} {
		if name, err := parseImageName(c.image); err != nil || name.forDocker(c.chosen) != c.want {
			t.Errorf("%+v: got %q, %v", c, name.forDocker(c.chosen), err)
		}
	}
}
