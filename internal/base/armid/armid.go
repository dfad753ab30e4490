// Package armid compares ARM resource ids and scopes, with one rule for letter case.
//
// Two ids name the same resource if they are equal in lower case, because that is how
// stored resources are keyed. [strings.EqualFold] is a different rule: it takes the groups
// οδος and οδοσ for one, and the groups İ and i for two.
package armid

import (
	"strings"
	"unicode"
	"unicode/utf8"
)

// Key returns the form that all spellings of an id share. Released databases hold it, so it cannot change.
func Key(id string) string {
	return strings.ToLower(id)
}

// Equal reports whether two ids name the same resource.
func Equal(a, b string) bool {
	return Key(a) == Key(b)
}

// Within reports whether id is scope or lies below it. The tenant's scope is "" or "/".
func Within(id, scope string) bool {
	// Every role check comes here, so the keys are compared letter by letter and never allocated.
	for _, want := range strings.TrimSuffix(scope, "/") {
		got, size := utf8.DecodeRuneInString(id)
		if size == 0 || (got != want && unicode.ToLower(got) != unicode.ToLower(want)) {
			return false
		}
		id = id[size:]
	}
	return id == "" || id[0] == '/'
}
