package condition

import (
	"strings"
	"testing"
)

// expand lets a case write NAME for the attribute.
func expand(text string) string { return strings.ReplaceAll(text, "NAME", repositoryAttribute) }

const guarded = `(
 (
  !(ActionMatches{'ns/content/read'})
  AND
  !(ActionMatches{'ns/metadata/*'})
 )
 OR
 (
  NAME StringStartsWithIgnoreCase 'Team/'
 )
)`

var holds = []struct {
	text    string
	request Request
	want    bool
}{
	{guarded, Request{"ns/content/read", "team/app"}, true},
	{guarded, Request{"ns/content/read", "teammate/app"}, false},
	{guarded, Request{"NS/Metadata/write", "other"}, false},
	{guarded, Request{"ns/content/write", "other"}, true},
	{guarded, Request{"ns/catalog/read", ""}, true},
	{"NAME StringEquals 'app'", Request{Repository: "app"}, true},
	{"NAME StringEquals 'App'", Request{Repository: "app"}, false},
	{"NAME stringequalsignorecase 'App'", Request{Repository: "app"}, true},
	{"NAME StringNotEquals 'app'", Request{Repository: "other"}, true},
	{"NAME StringNotEquals 'app'", Request{}, false},
	{"NAME StringNotStartsWithIgnoreCase 'A'", Request{Repository: "app"}, false},
	{"NAME StringLike 't??m/*'", Request{Repository: "team/a/b"}, true},
	{"NAME ForAnyOfAnyValues:StringEquals {'a', 'b'}", Request{Repository: "b"}, true},
	{"NAME ForAnyOfAnyValues:StringEquals {'a', 'b'}", Request{Repository: "c"}, false},
	{"NAME ForAllOfAllValues:StringNotEquals {'a', 'b'}", Request{Repository: "b"}, false},
	{"NAME ForAllOfAllValues:StringNotEquals {'a', 'b'}", Request{Repository: "c"}, true},
	{"not Exists NAME || NAME StringEquals 'a'", Request{}, true},
	{"Exists NAME && !ActionMatches{'x'}", Request{"x", "a"}, false},
	{"NAME StringEquals 'a) OR (b'", Request{Repository: "b"}, false},
}

func TestHolds(t *testing.T) {
	for _, c := range holds {
		parsed, err := Parse(expand(c.text))
		if err != nil {
			t.Errorf("%s: %v", c.text, err)
		} else if parsed.Holds(c.request) != c.want {
			t.Errorf("%s holds for %+v: %t", c.text, c.request, !c.want)
		}
	}
}

func TestParseErrors(t *testing.T) {
	for text, want := range map[string]string{
		"":                       "expected ActionMatches or",
		"(Exists NAME":           `expected ")"`,
		"Exists NAME)":           "expected AND, OR or the end",
		"Exists NAME OR":         "expected ActionMatches or",
		"NAME StringEquals app":  "single quotes",
		"NAME StringEquals 'app": "single quotes",
		"NAME NumericEquals '1'": "a string operator",
		"ActionMatches{}":        "single quotes at position 15",
		"ActionMatches{'a','b'}": "one action",
		"ActionMatches 'a'":      `expected "{"`,
		"NAME ForAnyOfAnyValues StringEquals {'a'}":      `expected ":"`,
		"NAME ForAnyOfAnyValues:StringEquals {'a' 'b'}":  `expected "," or "}"`,
		"Exists NAME AND Exists NAME OR Exists NAME":     "parentheses",
		"@Resource[Microsoft.Storage/x:y] StringEquals ": "the only attribute",
		strings.Repeat("(", 100):                         "nested",
		strings.Repeat(" ", maxLength+1):                 "bytes long",
	} {
		if _, err := Parse(expand(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.60q: error = %v, want %q", text, err, want)
		}
	}
}

// Whatever parses can be evaluated, and its negation gives the opposite answer.
func FuzzParse(f *testing.F) {
	for _, c := range holds {
		f.Add(expand(c.text), c.request.Action, c.request.Repository)
	}
	f.Fuzz(func(t *testing.T, text, action, repository string) {
		plain, err := Parse(text)
		if err != nil {
			return
		}
		request := Request{action, repository}
		negated, err := Parse("!(" + text + ")")
		if err != nil && !strings.Contains(err.Error(), "at most") {
			t.Fatalf("the negation does not parse: %v", err)
		}
		if got := plain.Holds(request); err == nil && got == negated.Holds(request) {
			t.Errorf("both it and its negation are %t", got)
		}
	})
}
