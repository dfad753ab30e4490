package conformance_test

import (
	"testing"

	"github.com/acre-emulator/acre/test/conformance"
	"github.com/acre-emulator/acre/test/internal/rig"
)

func TestConformance(t *testing.T) {
	rig.RunBare(t, []string{conformance.Program}, func(t *testing.T, m *rig.Machine) {
		conformance.Run(t, m, m.Up())
	})
}
