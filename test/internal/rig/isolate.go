// Package rig runs the real acre binary and outside programs on a private machine:
// a network namespace with nothing in it but loopback.
//
//	rig.Run(t, []string{"az"}, func(t *testing.T, m *rig.Machine) {
//		m.AZ("group create -n demo -l westeurope")
//	})
package rig

import (
	"cmp"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"
)

// Run calls test on a machine where acre is up, on its default ports and with DNS on port 53.
// It skips the test if one of the outside programs that it needs is missing.
//
// The test binary runs again, inside the namespace, for this test alone: so what
// comes before the call is done twice, and a test or subtest can make only one call.
// A benchmark must already be inside, by `go test -exec scripts/isolate`.
func Run[T testing.TB](t T, needs []string, test func(T, *Machine)) {
	t.Helper()
	RunBare(t, needs, func(t T, m *Machine) {
		m.Up()
		test(t, m)
	})
}

// RunBare is [Run] on a machine where acre has not been started.
func RunBare[T testing.TB](t T, needs []string, test func(T, *Machine)) {
	t.Helper()
	for _, program := range needs {
		Need(t, program)
	}
	if os.Getenv("ACRE_ISOLATED") != "" {
		test(t, newMachine(t))
		return
	}
	if _, isTest := any(t).(*testing.T); !isTest {
		t.Fatal("run benchmarks with: go test -exec scripts/isolate")
	}
	isolate := filepath.Join(Root(t), "scripts", "isolate")
	if exec.Command(isolate, "true").Run() != nil {
		Skip(t, "a private network namespace (Linux, unshare and ip)")
	}
	rerun(t, isolate)
}

func rerun(t testing.TB, isolate string) {
	t.Helper()
	var pattern []string
	for name := range strings.SplitSeq(t.Name(), "/") {
		pattern = append(pattern, "^"+regexp.QuoteMeta(name)+"$")
	}
	args := []string{os.Args[0], "-test.run=" + strings.Join(pattern, "/"), "-test.v", fmt.Sprint("-test.short=", testing.Short())}
	if deadline, ok := t.(*testing.T).Deadline(); ok {
		args = append(args, "-test.timeout="+(time.Until(deadline)*9/10).String()) // so that the stacks shown are the child's
	}
	command := exec.Command(isolate, args...)
	command.Env = append(os.Environ(), binaryVariable+"="+Binary(t))
	output, err := command.CombinedOutput()
	// The prefix keeps the child's result lines from being read as this process's.
	report := "\n| " + strings.ReplaceAll(strings.TrimSpace(string(output)), "\n", "\n| ")
	switch {
	case err != nil:
		t.Fatalf("%v%s", err, report)
	case strings.Contains(report, "--- SKIP: "+t.Name()+" "):
		t.Skip(report)
	case !strings.Contains(report, "--- PASS: "+t.Name()+" "):
		t.Fatalf("the test did not run in the namespace%s", report)
	}
	t.Log(report)
}

// Need returns the path of an outside program, or skips the test.
func Need(t testing.TB, program string) string {
	t.Helper()
	if slices.Contains([]string{"dockerd", "podman"}, filepath.Base(program)) && !isRealRoot() {
		Skip(t, program+" (as root)")
	}
	path, found := find(program)
	if !found {
		Skip(t, program)
	}
	return path
}

func isRealRoot() bool {
	mapping, err := os.ReadFile("/proc/self/uid_map")
	return os.Geteuid() == 0 && err == nil && slices.Equal(strings.Fields(string(mapping))[:2], []string{"0", "0"})
}

// Tools returns the folder that scripts/install-tool fills.
func Tools() string {
	home, _ := os.UserHomeDir()
	return cmp.Or(os.Getenv("ACRE_TOOLS"), filepath.Join(cmp.Or(os.Getenv("XDG_CACHE_HOME"), filepath.Join(home, ".cache")), "acre", "bin"))
}

func searchPath() []string {
	return slices.Concat([]string{Tools()}, filepath.SplitList(os.Getenv("PATH")), []string{"/usr/sbin", "/sbin"})
}

func find(program string, first ...string) (string, bool) {
	if strings.ContainsRune(program, filepath.Separator) {
		_, err := exec.LookPath(program)
		return program, err == nil
	}
	for _, dir := range slices.Concat(first, searchPath()) {
		if path, err := exec.LookPath(filepath.Join(dir, program)); err == nil {
			return path, true
		}
	}
	return "", false
}

// Skip skips a test for the lack of something, and notes that in the file that `make test`
// prints at its end. With ACRE_NO_SKIP set, as in CI, the test fails instead.
func Skip(t testing.TB, missing string) {
	t.Helper()
	if os.Getenv("ACRE_NO_SKIP") != "" {
		t.Fatalf("this test needs %s, and ACRE_NO_SKIP forbids skipping it", missing)
	}
	if path := os.Getenv("ACRE_SKIP_LOG"); path != "" {
		log, err := os.OpenFile(path, os.O_CREATE|os.O_APPEND|os.O_WRONLY, 0o644)
		if err != nil {
			t.Fatal(err)
		}
		defer log.Close()
		fmt.Fprintln(log, missing)
	}
	t.Skip("needs " + missing)
}
