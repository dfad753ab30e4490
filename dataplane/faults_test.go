package dataplane

import (
	"slices"
	"testing"

	"github.com/acre-emulator/acre/internal/base/journal"
	"github.com/acre-emulator/acre/internal/controls/faults"
)

func TestFaultsKnowEveryOperation(t *testing.T) {
	var names []string
	for _, op := range operations {
		names = append(names, op.name)
	}
	slices.Sort(names)
	if routed, known := slices.Compact(names), faults.Operations(journal.DataPlane); !slices.Equal(routed, known) {
		t.Errorf("the routes have %q, and package faults %q", routed, known)
	}
}
