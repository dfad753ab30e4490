package armid_test

import (
	"strings"
	"testing"

	"github.com/acre-emulator/acre/internal/base/armid"
)

const groups = "/subscriptions/s/resourceGroups/"

var cases = []struct {
	id, scope     string
	within, equal bool
}{
	{groups + "a", groups + "a", true, true},
	{groups + "a", strings.ToUpper(groups + "a"), true, true},
	{groups + "a", "", true, false},
	{groups + "a", "/", true, false},
	{"", "/", true, false},
	{groups + "a", groups + "a/", true, false},
	{groups + "a/providers/n/t/r", groups + "a", true, false},
	{groups + "ab", groups + "a", false, false},
	{"/subscriptions/s", groups + "a", false, false},
	{groups + "οδοσ", groups + "οδος", false, false},
	{groups + "οδοσ", groups + "ΟΔΟΣ", true, true},
	{groups + "s", groups + "ſ", false, false},
	// The capital is one byte longer than its lower case.
	{groups + "i", groups + "İ", true, true},
	{groups + "İ/providers/n/t/r", groups + "i", true, false},
	{groups, groups + "\xff", false, false},
}

func TestWithinAndEqual(t *testing.T) {
	for _, c := range cases {
		if within, equal := armid.Within(c.id, c.scope), armid.Equal(c.id, c.scope); within != c.within || equal != c.equal {
			t.Errorf("%q and %q: within = %t, equal = %t", c.id, c.scope, within, equal)
		}
	}
}

func FuzzWithinAgreesWithKey(f *testing.F) {
	for _, c := range cases {
		f.Add(c.id, c.scope)
	}
	f.Fuzz(func(t *testing.T, id, scope string) {
		want := strings.HasPrefix(armid.Key(id)+"/", strings.TrimSuffix(armid.Key(scope), "/")+"/")
		if armid.Within(id, scope) != want {
			t.Errorf("Within(%q, %q) = %t", id, scope, !want)
		}
	})
}
