package seed

import (
	"errors"
	"reflect"
	"strings"

	"github.com/acre-emulator/acre/internal/base/yamltree"
)

// Parse reads a seed in YAML or JSON. The name of its file goes into errors, and relative
// paths of images and templates start from there. The error joins a [*Mistake] for each of the first hundred things found wrong.
func Parse(file string, data []byte) (*Seed, error) {
	converted, err := toUTF8(file, data)
	if err != nil {
		return nil, err
	}
	text := string(converted)
	s, err := parseText(file, text)
	if err != nil {
		return nil, blameForeignLine(file, text, err)
	}
	return s, nil
}

func parseText(file, text string) (*Seed, error) {
	s, empty := &Seed{file: file}, true
	for root, err := range yamltree.Documents(text, yamlLimits) {
		switch {
		case err != nil:
			return nil, withHint(fromYAML(file, err), text)
		case root.IsNull():
		case empty:
			s.root, empty = root, false
		default:
			return nil, place{file, root}.mistake("a second document begins here, and a seed is one document")
		}
	}
	if empty {
		return nil, &Mistake{file, 1, "the file is empty; if it is meant to declare nothing, write {}"}
	}
	if err := checkCounts(s.top()); err != nil {
		return nil, err
	}
	var found mistakes
	found.checkShape(s.top(), "a seed", reflect.TypeFor[Seed]())
	if err := found.err(); err != nil {
		return nil, err
	}
	if err := decode(s.top(), reflect.ValueOf(s).Elem()); err != nil {
		return nil, fromYAML(file, err)
	}
	return s, s.checkMeaning()
}

func fromYAML(file string, err error) *Mistake {
	if located, ok := errors.AsType[*yamltree.Error](err); ok {
		return &Mistake{file, located.Line, located.Cause}
	}
	return &Mistake{file, 1, err.Error()}
}

// withHint names the invisible character behind a syntax error, which the parser may notice a line late.
func withHint(mistake *Mistake, text string) *Mistake {
	number := 0
	for line := range strings.Lines(text) {
		number++
		switch near := number >= mistake.Line-1 && number <= mistake.Line+1; {
		case near && strings.HasPrefix(strings.TrimLeft(line, " "), "\t"):
			return &Mistake{mistake.File, number, "this line is indented with a tab, and YAML takes only spaces"}
		case near && strings.Contains(line, ":\u00a0"):
			return &Mistake{mistake.File, number, "a no-break space follows the colon: type an ordinary one"}
		}
	}
	return mistake
}
