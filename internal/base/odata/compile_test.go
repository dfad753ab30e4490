package odata_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/acre-emulator/acre/internal/base/odata"
)

var (
	items      = []string{"a", "ab", "it's", ""}
	vocabulary = odata.Vocabulary[string]{
		"name":              func(item, value string) bool { return item == value },
		"substringof(name)": strings.Contains,
		"is()":              func(item, value string) bool { return item == value },
		"short()":           func(item, _ string) bool { return len(item) < 2 },
	}
	valid = map[string][]string{
		" ":                                 items,
		"NAME Eq 'a'":                       {"a"},
		"name eq ''":                        {""},
		"name eq 'it''s'":                   {"it's"},
		"name eq 'or'":                      nil,
		"name ne 'a' and short()":           {""},
		"not short()":                       {"ab", "it's"},
		"is('ab')":                          {"ab"},
		"substringof('b',name)":             {"ab"},
		"substringof( name , 'b' )":         {"ab"},
		"is('ab') or short() and is('a')":   {"a", "ab"},
		"(is('ab') or short()) and is('a')": {"a"},
	}
	invalid = []string{
		"name", "name eq", "name eq a", "name gt 'a'", "name eq 'a", "'a' eq name", "color eq 'a'", "name eq 'a' name eq 'b'", "name eq 'a' and",
		"(name eq 'a'", "name eq 'a')", "()", "not", "short(", "is('a',", "is('a' 'b')", "is('a','b')", "long()", strings.Repeat("(", 1<<20),
	}
)

func TestCompile(t *testing.T) {
	for filter, want := range valid {
		matches, err := odata.Compile(filter, vocabulary)
		if err != nil {
			t.Errorf("%s: %v", filter, err)
			continue
		}
		if got := slices.DeleteFunc(slices.Clone(items), func(item string) bool { return !matches(item) }); !slices.Equal(got, want) {
			t.Errorf("%s matches %q, want %q", filter, got, want)
		}
	}
	for _, filter := range invalid {
		if _, err := odata.Compile(filter, vocabulary); err == nil {
			t.Errorf("%.50s compiles", filter)
		}
	}
}

// FuzzCompile checks that negating a filter negates its matches, and that any text can be quoted.
func FuzzCompile(f *testing.F) {
	for filter := range valid {
		f.Add(filter)
	}
	for _, filter := range invalid {
		f.Add(filter[:min(len(filter), 100)])
	}
	f.Fuzz(func(t *testing.T, text string) {
		if len(text) > 2000 {
			return
		}
		if equal, err := odata.Compile("name eq '"+strings.ReplaceAll(text, "'", "''")+"'", vocabulary); err != nil || !equal(text) {
			t.Fatalf("quoted, it does not match itself: %v", err)
		}
		matches, err := odata.Compile(text, vocabulary)
		if err != nil || strings.TrimSpace(text) == "" {
			return
		}
		negated, err := odata.Compile("not ("+text+")", vocabulary)
		if err != nil {
			t.Fatal(err)
		}
		for _, item := range items {
			if matches(item) == negated(item) {
				t.Fatalf("it and its negation agree on %q", item)
			}
		}
	})
}
