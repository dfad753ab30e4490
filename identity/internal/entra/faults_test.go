package entra

import (
	"slices"
	"testing"

	"github.com/acre-emulator/acre/internal/base/journal"
	"github.com/acre-emulator/acre/internal/controls/faults"
)

func TestFaultsKnowEveryOperation(t *testing.T) {
	for _, route := range New(Config{}).routes {
		if !slices.Contains(faults.Operations(journal.ControlPlane), route.Operation) {
			t.Errorf("package faults lacks %s", route.Operation)
		}
	}
}
