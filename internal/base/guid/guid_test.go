package guid_test

import (
	"strings"
	"testing"

	"github.com/acre-emulator/acre/internal/base/guid"
)

func TestValid(t *testing.T) {
	const id = "ac4e0000-0000-4000-8000-000000000001"
	for text, want := range map[string]bool{
		id:                              true,
		strings.ToUpper(id):             true,
		"":                              false,
		"{" + id + "}":                  false,
		"urn:uuid:" + id:                false,
		strings.ReplaceAll(id, "-", ""): false,
		"x" + id[1:]:                    false,
	} {
		if guid.Valid(text) != want {
			t.Errorf("Valid(%q) = %t", text, !want)
		}
	}
}
