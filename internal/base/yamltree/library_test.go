package yamltree_test

import (
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"regexp"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/acre-emulator/acre/internal/base/yamltree"
)

// describe writes all that a reader of the tree can learn from it.
func describe(out *strings.Builder, node *yaml.Node) {
	line := node.Line
	if node.Kind == yaml.AliasNode {
		node = node.Alias
	}
	if node.Kind == yaml.ScalarNode && node.Value == "" {
		line = 0 // what is left out has no true place
	}
	fmt.Fprintf(out, "(line %d kind %d style %d %s %q", line, node.Kind, node.Style, node.Tag, node.Value)
	for _, child := range node.Content {
		describe(out, child)
	}
	out.WriteString(")")
}

func libraryRoots(text string) (roots []*yaml.Node, _ error) {
	for decoder := yaml.NewDecoder(strings.NewReader(text)); ; {
		var document yaml.Node
		if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
			return roots, nil
		} else if err != nil {
			return nil, err
		}
		roots = append(roots, document.Content[0])
	}
}

var (
	limitError = regexp.MustCompile(`at most|contains itself|%TAG is not|not UTF-16`)
	// The library misreads these: a byte-order mark inside the text, broken UTF-8 in a tag, and a ? with no key after it between square brackets.
	libraryMisreads = regexp.MustCompile(`(?s)\x{feff}|!\S*%[c-fC-F]|\[.*\?[\s\x{85}\x{2028}\x{2029}]*[],:#]`)
	// It refuses these, though YAML allows them: a tab on a line with nothing else, %YAML 1.2, and brackets with a ? as a key.
	libraryIsStricter = regexp.MustCompile(`\t|%YAML|[[{].*\?.*:`)
)

func FuzzAgreesWithTheLibrary(f *testing.F) {
	for _, text := range []string{
		"a: 1\nb:\n- c\n-\n- - d: e\n    f: ~\n? [g]\n: h # i\n",
		"\ufeff%YAML 1.1\n---\na\n...\n--- b\n---\n",
		`{"a":[1,{"b":null}], c, ? d, e: , "f" : [g: h, i,], j: http://k}`,
		"a: &x !!str b\n&y c: *x\n*x : !z\n<<: {d: ! 1, !<tag:yaml.org,2002:int> '2': !a%20b e}\n",
		"a: one\n  two\n\n  three # four\nb: 'it''s\n\n  \"so\" '\r\nc: \"\\t\\x41\\u00e9\\U0001F642\\\n  \\ d \n e\"\n",
		"a: |\n  b\n\n   c\n\nd: >+\n\n  e\n  f\n\n   g\n  h\n\ni: |2- # j\n    k\nl: >\n",
		"a:\tb\t# c\n# d\n\t# e\nf: [\tg\u0085h\u2028i]\n",
		"\xff\xfea\x00:\x00 \x00\xe9\x00",
	} {
		if _, err := libraryRoots(text); err != nil {
			f.Fatalf("%q: %v", text, err)
		}
		f.Add(text)
	}
	f.Fuzz(compareWithLibrary)
}

// Random bytes are seldom YAML, and random pieces of YAML often are.
func TestRandomPiecesAgreeWithTheLibrary(t *testing.T) {
	pieces := []string{
		"\n", "\n", "\n  ", "\n ", "\n    ", " ", "a", "b", "é", "a: ", "b: ", "c:", ":", "- ", "- ", "-", "? ", "[", "]", "{", "}", ", ", "[a]", "{a: b}",
		"'", "''", `"`, `"a"`, `\`, `\n`, "|", ">", "+", "2", " #", "&x ", "*x ", "!!str ", "!", "<<: ", "---", "...", "\t", "\r\n", "\u2028",
	}
	random := rand.New(rand.NewPCG(1, 2))
	for i := 0; i < 30_000 && !t.Failed(); i++ {
		var text strings.Builder
		for range 1 + random.IntN(14) {
			text.WriteString(pieces[random.IntN(len(pieces))])
		}
		compareWithLibrary(t, text.String())
	}
}

func compareWithLibrary(t *testing.T, text string) {
	readable, _, _ := transform.String(unicode.BOMOverride(encoding.Nop.NewDecoder()), text)
	if libraryMisreads.MatchString(readable) {
		return
	}
	roots, err := parse(text, yamltree.Limits{MaxBytes: 1 << 20, FreeValues: 1 << 20, BytesPerValue: 1, RepeatedValues: 1000, RepeatedKeys: true})
	if err != nil && limitError.MatchString(err.Error()) {
		return
	}
	wantRoots, wantErr := libraryRoots(text)
	if wantErr != nil && libraryIsStricter.MatchString(readable) {
		return
	}
	var got, want strings.Builder
	for _, root := range roots {
		describe(&got, root.Expand())
	}
	for _, root := range wantRoots {
		describe(&want, root)
	}
	if got.String() != want.String() || (err == nil) != (wantErr == nil) {
		t.Errorf("%q\n got %s, %v\nwant %s, %v", text, &got, err, &want, wantErr)
	}
}
