package yamltree_test

import (
	"fmt"
	"runtime"
	"strings"
	"testing"

	"github.com/acre-emulator/acre/internal/base/yamltree"
)

var limits = yamltree.Limits{Subject: "a file", MaxBytes: 1 << 20, FreeValues: 100, BytesPerValue: 3, RepeatedValues: 100}

func parse(text string, limits yamltree.Limits) (roots []yamltree.Node, _ error) {
	for root, err := range yamltree.Documents(text, limits) {
		if err != nil {
			return nil, err
		}
		roots = append(roots, root)
	}
	return roots, nil
}

func numbered(pattern string, n int) string {
	var text strings.Builder
	for i := range n {
		text.WriteString(strings.ReplaceAll(pattern, "@", fmt.Sprint(i)))
	}
	return text.String()
}

func TestEachRefusalNamesItsLine(t *testing.T) {
	deep := func(inner string) string { return strings.Repeat("[", 20) + inner + strings.Repeat("]", 20) }
	for text, want := range map[string]string{
		strings.Repeat("a", 1<<20+1):                                "line 1: a file may have at most 1048576 bytes",
		"\n" + strings.Repeat("a", 1<<18):                           "line 2: a value may have at most 131072 bytes",
		strings.Repeat("-\n", 600):                                  "line 500: a file of this size may have at most 500 keys and values",
		numbered("k@: value\n", 201):                                "line 201: a mapping may have at most 200 keys",
		"a: 1\n'a': 2":                                              `line 2: mapping key "a" already defined at line 1`,
		"\n" + deep(deep("")):                                       "line 2: a file may be nested at most 32 levels",
		"- &a " + deep("") + "\n- " + deep("*a"):                    "line 2: a file may be nested at most 32 levels",
		"a: &a [1,2,3,4,5]\nb: [" + strings.Repeat("*a,", 20) + "]": "line 2: aliases may repeat at most 100 values",

		"%TAG ! a\n---\n!b c":   "line 1: %TAG is not allowed",
		"a: &a\n  - *a":         "line 1: the anchor a contains itself",
		"a: b\nc: *d":           "line 2: unknown anchor 'd'",
		"a: b\nc: *.txt":        "line 2: & and * begin a name",
		"a: b\nc\nd: e":         "line 2: could not find expected ':'",
		"a: b\nc: d: e":         "line 2: mapping values are not allowed",
		"a:\n  - b\n c: d":      "line 3: did not find expected key",
		"a: b\nc: [d,\n\n":      "line 2: did not find the ']'",
		"{a: b,\nc: 'd' e}":     "line 2: did not find expected ',' or '}'",
		"a: b\nc: 'd\n\n":       "line 2: the ' that opens here is not closed",
		"a: b\nc: \"C:\\data\"": "line 2: found unknown escape character",
		"a: b\nc: \x1b":         "line 2: control characters are not allowed",
		"a: b\nc: \xeb":         "line 2: this line is not UTF-8",
	} {
		if _, err := parse(text, limits); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%.30q: %v, want %s", text, err, want)
		}
	}
}

// Freed memory counts too, which is stricter than a cap.
func TestNoTextCostsTwentyTimesItsSize(t *testing.T) {
	for entry, brackets := range map[string]string{
		"a,": "[]", "a, ": "[]", "{},": "[]", "a: b,": "[]", "?,": "{}", "[": "[]", "- a\n\n#b\n": "\n\n", "k@,": "{}", "- a:\n": "\n\n", "- ": "\n\n",
		"--- a\n": "\n\n", `\L`: `""`, "\n": "|\n", "[a,b,c,d,e,f,g,h,i,j]        ,": "[]", "- &a@ !b c              \n": "\n\n", "!b ,": "[]", "&a@ ,": "[]",
	} {
		text := brackets[:1] + numbered(entry, 30_000) + brackets[1:]
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		var refusal error
		for _, err := range yamltree.Documents(text, limits) {
			refusal = err
		}
		runtime.ReadMemStats(&after)
		if cost := int(after.TotalAlloc - before.TotalAlloc); cost > 20*len(text) {
			t.Errorf("%q costs %d times its size, and ends in %v", entry, cost/len(text), refusal)
		}
	}
}

func TestJSON(t *testing.T) {
	for text, want := range map[string]string{
		"{a: [1, 0x10, 1.5, '2', true, yes, ~, {}, []], 3: !!str 4}":       `{"a":[1,16,1.5,"2",true,"yes",null,{},[]],"3":"4"}`,
		"- &a {b: 1, <<: {c: 1}}\n- {<<: [*a, {c: 2, d: 2}], b: 3, '': 4}": `[{"b":1,"c":1},{"b":3,"":4,"c":1,"d":2}]`,
		"\xff\xfe\xff\xfea\x00": `"a"`,
		"a:\n  .inf":            "line 2: JSON has no .inf: put quotes around it",
		"a:\n  [b]: c":          "line 2: a key must be a single value",
		"a:\n  !!int b":         "line 2: cannot decode !!str `b` as a !!int",
	} {
		roots, err := parse(text, limits)
		if err != nil {
			t.Fatal(err)
		}
		got, err := roots[0].AppendJSON(nil)
		if err != nil {
			got = []byte(err.Error())
		}
		if string(got) != want {
			t.Errorf("%q: %s, want %s", text, got, want)
		}
	}
}
