package faults

import (
	"errors"
	"strings"
	"testing"

	"github.com/acre-emulator/acre/internal/base/journal"
)

func TestOperationMustExist(t *testing.T) {
	for _, c := range []struct {
		plane              journal.Plane
		operation, offered string
	}{
		{"", "putmanifest", ""},
		{"", "Registries_*", ""},
		{"", "PushManifest", "PutManifest"},
		{"", "Tokens_Make", "there are Tokens_Create, Tokens_Delete"},
		{journal.ControlPlane, "PutManifest", "Registries_*"},
		{journal.DataPlane, "Registries_Get", "GetManifest"},
	} {
		err := (&Rule{Plane: c.plane, Operation: c.operation, Effect: Status, Status: 503}).Check()
		if errors.Is(err, ErrInvalid) != (c.offered != "") || err != nil && !strings.Contains(err.Error(), c.offered) {
			t.Errorf("%s on %q: %v", c.operation, c.plane, err)
		}
	}
}
