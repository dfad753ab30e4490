package shell_test

import (
	"testing"

	"github.com/acre-emulator/acre/internal/base/shell"
)

func TestWordQuotesWhatAShellWouldChange(t *testing.T) {
	for text, want := range map[string]string{
		"demo12.azurecr.io/app:1@sha256:ab": "demo12.azurecr.io/app:1@sha256:ab",
		"":                                  "''",
		"a b":                               "'a b'",
		"a$b":                               "'a$b'",
		"~a":                                "'~a'",
		"a{b,c}":                            "'a{b,c}'",
		"it's":                              `'it'\''s'`,
	} {
		if got := shell.Word(text); got != want {
			t.Errorf("Word(%q) = %s, want %s", text, got, want)
		}
	}
}
