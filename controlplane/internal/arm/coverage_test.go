package arm

import (
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

// TestCoveragePage holds docs/coverage.md to the routes. Each row of its tables has the first half
// of some names, then the second halves of those that work, are only stored, and are absent.
func TestCoveragePage(t *testing.T) {
	page, err := os.ReadFile("../../../docs/coverage.md")
	if err != nil {
		t.Fatal(err)
	}
	documented, routed := map[string]bool{}, map[string]bool{}
	stable := 0
	for section := range strings.SplitSeq(string(page), "\n## ") {
		for _, row := range regexp.MustCompile("(?m)^\\| `(\\w+)` \\|(.*)\\|(.*)\\|(.*)\\|").FindAllStringSubmatch(section, -1) {
			for column, cell := range row[2:] {
				for _, verb := range regexp.MustCompile(`\w+`).FindAllString(cell, -1) {
					documented[row[1]+"_"+verb] = column < 2
					if strings.HasPrefix(section, "Registry API") && column < 2 {
						stable++
					}
				}
			}
		}
	}
	for _, op := range operations() {
		routed[op.name] = op.handle != nil
	}
	if diff := cmp.Diff(routed, documented); diff != "" {
		t.Errorf("whether each operation is served (-routes +page):\n%s", diff)
	}
	if stable != 58 {
		t.Errorf("%d operations of the registry API are served, want all 58", stable)
	}
}

func TestNoOperationHidesAnother(t *testing.T) {
	variable := regexp.MustCompile(`\{\w+\}`)
	for _, op := range operations() {
		for _, scope := range []string{atTenant, atGroup, atRegistry} {
			path := variable.ReplaceAllString(strings.Replace(op.scope+op.suffix, atAnyScope, scope, 1), "x")
			if found, err := sharedRoutes().find(op.method, path); err != nil || found.name != op.name {
				t.Errorf("%s %s reaches %q (%v), want %s", op.method, path, found.name, err, op.name)
			}
		}
	}
}
