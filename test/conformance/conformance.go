// Package conformance runs the official OCI distribution conformance suite against acre.
//
//	rig.RunBare(t, []string{conformance.Program}, func(t *testing.T, m *rig.Machine) {
//		conformance.Run(t, m, m.Up("--database", url))
//	})
package conformance

import (
	"encoding/xml"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/acre-emulator/acre/test/internal/rig"
)

// Program is the suite's name among the outside programs.
const Program = "conformance"

// wantSkipped are the optional features that acre lacks. ACR too refuses to delete a manifest by its tag.
const wantSkipped = "Tag delete, Tag delete atomic, Blob anonymous mount"

// Run makes a registry and runs the whole suite on it, signed in, with upload cancel and both digest-header checks on.
// Nothing may fail, and no further feature may be skipped.
func Run(t *testing.T, m *rig.Machine, acre *rig.Instance) {
	t.Helper()
	registry := acre.CreateRegistry("conformance", "Basic")
	m = m.For(t)
	m.Env = append(m.Env,
		"SSL_CERT_FILE="+acre.CAFile, "OCI_VERSION=1.1",
		"OCI_REGISTRY="+registry.LoginServer, "OCI_USERNAME="+registry.Name, "OCI_PASSWORD="+registry.Password,
		"OCI_API_BLOBS_UPLOAD_CANCEL=true", "OCI_API_BLOBS_DIGEST_HEADER=true", "OCI_API_MANIFESTS_DIGEST_HEADER=true")
	// A token kept from an earlier upload does not cover a mount's source, so only fresh ones test every mount.
	runOnce(t, m, "OCI_CACHE_AUTH=false")
	runOnce(t, m, "OCI_CACHE_AUTH=true")
}

func runOnce(t *testing.T, m *rig.Machine, setting string) {
	t.Helper()
	results := t.TempDir()
	suite := m.Command(Program)
	suite.Env = append(suite.Env, setting, "OCI_RESULTS_DIR="+results)
	result := m.Finish(suite)

	var report struct {
		Tests    int `xml:"tests,attr"`
		Failures int `xml:"failures,attr"`
		Errors   int `xml:"errors,attr"`
		Skipped  int `xml:"skipped,attr"`
		Disabled int `xml:"disabled,attr"`
	}
	junit, err := os.ReadFile(filepath.Join(results, "junit.xml"))
	if err == nil {
		err = xml.Unmarshal(junit, &report)
	}
	if err != nil || result.Code != 0 || report.Tests == 0 || report.Failures+report.Errors > 0 {
		t.Fatalf("exit code %d, %+v, %v\n%s%s", result.Code, report, err, result.Stdout, result.Stderr)
	}
	t.Logf("%s: %+v", setting, report)

	_, summary, _ := strings.Cut(result.Stdout, "API conformance:")
	var skipped []string
	for _, row := range regexp.MustCompile(`(?m)^  (.+?)\.*: +Skip$`).FindAllStringSubmatch(summary, -1) {
		skipped = append(skipped, row[1])
	}
	if got := strings.Join(skipped, ", "); got != wantSkipped {
		t.Errorf("the suite skipped %q, want %q:%s", got, wantSkipped, summary)
	}
}
