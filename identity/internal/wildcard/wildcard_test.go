package wildcard

import "testing"

func TestMatch(t *testing.T) {
	for _, c := range []struct {
		pattern, text string
		fold, like    bool
	}{
		{"", "", true, true},
		{"", "a", false, false},
		{"*", "", true, true},
		{"*/read", "ns/type/child/read", true, true},
		{"*/read", "ns/type/READ", true, false},
		{"*/read", "ns/read/action", false, false},
		{"ns/*/write", "ns/write", false, false},
		{"a*b*c", "abbcbc", true, true},
		{"a*b*c", "abbcb", false, false},
		{"a?c", "abc", false, true},
		{"a?c", "ac", false, false},
	} {
		if got := MatchFold(c.pattern, c.text); got != c.fold {
			t.Errorf("MatchFold(%q, %q) = %t", c.pattern, c.text, got)
		}
		if got := Like(c.pattern, c.text); got != c.like {
			t.Errorf("Like(%q, %q) = %t", c.pattern, c.text, got)
		}
	}
}
