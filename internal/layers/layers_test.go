// Package layers has only tests, which hold what may import what.
package layers

import (
	"go/parser"
	"go/token"
	"io/fs"
	"maps"
	"os"
	"path"
	"slices"
	"strconv"
	"strings"
	"testing"
)

const (
	module    = "github.com/acre-emulator/acre/"
	providers = "controlplane/internal/providers"
	// optIn is the package by which a test asks for Docker's client.
	optIn = "acretest/taskengine"
)

// layers is in order from the top. A package may import its own layer and those below.
var layers = []struct {
	folders []string
	// why says why nothing below may import this layer.
	why string
}{
	{[]string{"cmd/acre", "acretest"}, "the command and acretest are two front doors to the same emulator"},
	{[]string{"internal/app"}, "only the wiring chooses backends and starts processes"},
	{[]string{"internal/client"}, "the emulator must work however a program reaches it"},
	{[]string{"internal/controls"}, "the imitated APIs must not know that a test steers them"},
	{[]string{"controlplane", "dataplane", "dnsd", "internal/vaultapi"}, "jobs and controls use a registry's rules without its HTTP"},
	{[]string{"internal/registry", "internal/armcall", "internal/armwiring"}, "who may do something is decided apart from doing it"},
	{[]string{"identity", "certs"}, "state is stored the same way whoever asks"},
	{[]string{"internal/store"}, "any program must be able to use the small tools without a database"},
	{[]string{"internal/base"}, ""},
}

// fixtures serve only tests. They may import upward, and no other package may import them.
var fixtures = []string{
	"identity/internal/fixture",
	"internal/app/backends/azureblob/azureblobtest",
	"internal/registry/content/contenttest",
	"internal/store/blobs/blobstest",
	"internal/store/sqldb/sqldbtest",
}

// bans name what a package must not link, even through others.
var bans = []struct {
	from, to []string
	why      string
}{
	{
		[]string{"controlplane/internal/arm"}, []string{providers, "internal/registry"},
		"the mechanism serves any provider, and learns of them through hooks",
	},
	{
		[]string{providers + "/resourcemanager", providers + "/authorization", providers + "/managedidentity"},
		[]string{providers + "/containerregistry", "internal/registry"},
		"groups, roles and identities work the same for every type of resource",
	},
	{[]string{"controlplane"}, []string{"dataplane"}, "the planes meet only in the stores, so either can run alone"},
	{[]string{"dataplane"}, []string{"controlplane"}, "the planes meet only in the stores, so either can run alone"},
	{
		[]string{"internal/controls/faults"}, []string{"controlplane", "dataplane"},
		"faults act on both planes, so the wiring hands them what they need of each",
	},
	{
		[]string{"internal/controls/control", "internal/client", "internal/app/instance", "internal/app/backends"},
		[]string{
			"controlplane", "dataplane", "identity", "internal/controls/controlserver",
			"internal/controls/faults/injector", "internal/controls/seed", "internal/controls/snapshot",
		},
		"what only finds or steers an instance should not link its servers",
	},
	{
		[]string{"acretest"}, []string{"internal/client/docker", "internal/client/logins", "internal/client/session"},
		"other people's tests compile acretest, and need neither Docker's clients nor the user's logins",
	},
	{
		[]string{"acretest"}, []string{"internal/app/backends"},
		"other people's tests compile acretest, and need neither PostgreSQL nor Azure Storage",
	},
}

func TestImportsGoDown(t *testing.T) {
	for from, imports := range importGraph(t) {
		if under(from, fixtures) {
			continue
		}
		own := layerOf(from)
		if own < 0 {
			t.Errorf("%s is in no layer", from)
		}
		for _, to := range imports {
			if under(to, fixtures) {
				t.Errorf("%s imports %s, which is only for tests", from, to)
			} else if other := layerOf(to); other >= 0 && other < own {
				t.Errorf("%s imports %s from a higher layer, but %s", from, to, layers[other].why)
			}
		}
	}
}

func TestBannedPackagesAreNotLinked(t *testing.T) {
	graph := importGraph(t)
	packages := slices.Sorted(maps.Keys(graph))
	for _, ban := range bans {
		for _, folder := range slices.Concat(ban.from, ban.to) {
			if !slices.ContainsFunc(packages, func(name string) bool { return under(name, []string{folder}) }) {
				t.Errorf("a ban names %s, which holds no package", folder)
			}
		}
		for _, from := range packages {
			if !under(from, ban.from) || from == optIn && slices.Contains(ban.to, "internal/client/docker") {
				continue
			}
			if chain := findChain(graph, from, ban.to, map[string]bool{}); chain != nil {
				t.Errorf("%s, but %s", strings.Join(chain, " imports "), ban.why)
			}
		}
	}
}

func under(name string, folders []string) bool {
	return slices.ContainsFunc(folders, func(folder string) bool { return strings.HasPrefix(name+"/", folder+"/") })
}

func layerOf(name string) int {
	for i, layer := range layers {
		if under(name, layer.folders) {
			return i
		}
	}
	return -1
}

// findChain returns the imports that lead from a package into one of the folders, or nil.
func findChain(graph map[string][]string, from string, folders []string, seen map[string]bool) []string {
	if under(from, folders) {
		return []string{from}
	}
	if seen[from] {
		return nil
	}
	seen[from] = true
	for _, next := range graph[from] {
		if chain := findChain(graph, next, folders, seen); chain != nil {
			return append([]string{from}, chain...)
		}
	}
	return nil
}

// importGraph maps each package to those of this module that it imports, apart from its tests.
// It reads the files itself, so that it covers every platform and go test notices a change to them.
func importGraph(t *testing.T) map[string][]string {
	t.Helper()
	root, graph := os.DirFS("../.."), map[string][]string{}
	err := fs.WalkDir(root, ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil || name == ".":
			return err
		case entry.IsDir() && (name == "test" || entry.Name() == "testdata" || entry.Name()[0] == '.'):
			return fs.SkipDir // test is a module of its own
		case !strings.HasSuffix(name, ".go") || strings.HasSuffix(name, "_test.go"):
			return nil
		}
		file, err := parser.ParseFile(token.NewFileSet(), path.Join("../..", name), nil, parser.ImportsOnly)
		if err != nil {
			return err
		}
		imports := graph[path.Dir(name)]
		for _, spec := range file.Imports {
			full, _ := strconv.Unquote(spec.Path.Value) // the parser has checked it
			if to, ours := strings.CutPrefix(full, module); ours && !slices.Contains(imports, to) {
				imports = append(imports, to)
			}
		}
		graph[path.Dir(name)] = imports
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return graph
}
