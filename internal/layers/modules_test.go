package layers

import (
	"os/exec"
	"strings"
	"testing"
)

// neededByAcretest says why other people's tests have to compile each module that the emulator imports.
var neededByAcretest = map[string]string{
	"github.com/Azure/azure-sdk-for-go/sdk/azcore": "its credential and client options; ARM's ids",
	"github.com/Masterminds/goutils":               "functions of task files",
	"github.com/distribution/reference":            "image names",
	"github.com/dlclark/regexp2":                   "the filters of acr purge, which are .NET's",
	"github.com/dustin/go-humanize":                "sizes in the portal",
	"github.com/go-task/slim-sprig/v3":             "functions of task files",
	"github.com/gofrs/flock":                       "writing an OCI layout",
	"github.com/golang-jwt/jwt/v5":                 "tokens",
	"github.com/google/go-containerregistry":       "signing in to the source of an import or a cache",
	"github.com/google/uuid":                       "ids",
	"github.com/gorilla/mux":                       "the routes of the controls",
	"github.com/hashicorp/golang-lru/v2":           "bounded caches",
	"github.com/huandu/xstrings":                   "functions of task files",
	"github.com/klauspost/compress":                "zstd layers",
	"github.com/miekg/dns":                         "the DNS server",
	"github.com/opencontainers/go-digest":          "digests",
	"github.com/opencontainers/image-spec":         "manifests",
	"github.com/spf13/pflag":                       "the flags of a task's steps",
	"go.yaml.in/yaml/v3":                           "seeds and task files",
	"golang.org/x/net":                             "the names of a webhook's headers",
	"golang.org/x/sync":                            "groups of goroutines",
	"golang.org/x/sys":                             "errors of Windows",
	"golang.org/x/text":                            "UTF-16 files; text in templates",
	"modernc.org/sqlite":                           "the database",
}

func TestAcretestImportsOnlyModulesThatItNeeds(t *testing.T) {
	list := exec.CommandContext(t.Context(), "go", "list", "-deps", "-f", `{{with .Module}}{{if .Main}}{{join $.Imports "\n"}}{{end}}{{end}}`, module+"acretest")
	imports, err := list.Output()
	if err != nil || !strings.Contains(string(imports), "modernc.org/sqlite") {
		t.Fatalf("go list: %v", err)
	}
	allowed := []string{strings.TrimSuffix(module, "/")}
	for name := range neededByAcretest {
		allowed = append(allowed, name)
	}
	for name := range strings.FieldsSeq(string(imports)) {
		if host, _, _ := strings.Cut(name, "/"); strings.Contains(host, ".") && !under(name, allowed) {
			t.Errorf("acretest now needs %s: keep it out, as acretest/taskengine does with Docker, or give the reason here", name)
		}
	}
}
