// Package azarm_test runs the management commands of the real az against acre.
package azarm_test

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/acre-emulator/acre/test/internal/rig"
)

// shell is az on a machine with one Premium registry, demo12 in the group demo, whose admin user is on.
type shell struct {
	t *testing.T
	*rig.Machine
	acre     *rig.Instance
	registry rig.Registry
	// id is the registry's.
	id string
}

func run(t *testing.T, test func(shell)) {
	t.Helper()
	t.Parallel()
	rig.Run(t, []string{"az"}, func(t *testing.T, m *rig.Machine) {
		acre := m.Instance()
		registry := acre.CreateRegistry("demo12", "Premium")
		test(shell{t: t, Machine: m, acre: acre, registry: registry, id: "/subscriptions/" + acre.SubscriptionID + registry.Path})
	})
}

// want runs a command, and compares what a JMESPath query makes of its output with some JSON.
func (s shell) want(command, query, want string, more ...string) {
	s.t.Helper()
	got := s.AZ(command, append(more, "--query", query, "--output", "json")...)
	if diff := cmp.Diff(rig.Decode[any](s.t, want), rig.Decode[any](s.t, got)); diff != "" {
		s.t.Errorf("az %s, queried for %s (-want +got):\n%s", command, query, diff)
	}
}

// values runs a command, and returns the values that a query picks from its output.
func (s shell) values(command, query string) []string {
	s.t.Helper()
	return strings.Fields(s.AZ(command, "--query", query, "--output", "tsv"))
}

func (s shell) refused(command, because string) {
	s.t.Helper()
	s.MustFail(because, "acre", rig.AZArgs(command)...)
}
