package graph

import (
	"errors"
	"strings"
	"testing"

	"github.com/acre-emulator/acre/internal/base/odata"
)

func TestFilter(t *testing.T) {
	object := map[string][]string{"displayname": {"Bob's CI and CD"}, "names": {"one", "two"}}
	for text, want := range map[string]bool{
		"":                                               true,
		"displayName eq 'bob''s ci and cd'":              true,
		"displayName eq 'Bob'":                           false,
		"startswith(displayName,'Bob')":                  true,
		"startswith(displayName, 'CI')":                  false,
		"names/any(c:c eq 'two')":                        true,
		"names/any(c:c eq 'three')":                      false,
		"names eq 'one' AND startswith(displayName,'b')": true,
		"names eq 'one' and names eq 'three'":            false,
	} {
		filter, err := parseFilter(text)
		if err != nil || filter.matches(object) != want {
			t.Errorf("%q: matches = %t, error = %v", text, !want, err)
		}
	}
	for _, text := range []string{
		"a", "a eq b", "a eq 'b", "a ne 'b'", "a eq 'b' or a eq 'c'", "a eq 'b' and", "a eq 'b' and ()",
		"endswith(a,'b')", "startswith('b',a)", "startswith(a)",
	} {
		if _, err := parseFilter(text); err == nil {
			t.Errorf("%q was accepted", text)
		}
	}
}

// Any text, once quoted, is a value that matches itself.
func FuzzParse(f *testing.F) {
	f.Add("it's")
	f.Add("a' and b eq 'c")
	f.Fuzz(func(t *testing.T, text string) {
		_, _ = parseFilter(text)
		filter, err := parseFilter("name eq '" + strings.ReplaceAll(text, "'", "''") + "'")
		if errors.Is(err, odata.ErrTooLong) {
			return
		}
		if err != nil || len(filter) != 1 || !filter.matches(map[string][]string{"name": {text}}) {
			t.Errorf("filter = %v, error = %v", filter, err)
		}
	})
}
