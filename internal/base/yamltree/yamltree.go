// Package yamltree reads YAML from users into a tree that costs a few times the size of its text.
//
// It exists because go.yaml.in/yaml builds its whole tree before a caller can limit it, at up to 300 times the size
// of the text, and has no stream of events. It reads what v3 of that library reads, as a fuzz test checks, and
// leaves the meaning of scalars to it.
package yamltree

import (
	"fmt"
	"iter"
)

const (
	// maxKeys is low because each key of a mapping is compared with every other.
	maxKeys  = 200
	maxDepth = 32
	// valuesPerLabel is what an anchor or a tag counts as. Each takes an entry of a map.
	valuesPerLabel = 4
)

// Limits are those of one kind of file.
type Limits struct {
	// Subject names the kind in errors, as in "a seed".
	Subject string
	// MaxBytes bounds the text, and also the text that aliases repeat.
	MaxBytes int
	// FreeValues is how many keys and values the smallest file may have. Each further one takes BytesPerValue of text.
	FreeValues, BytesPerValue int
	// RepeatedValues is how many keys and values aliases may repeat.
	RepeatedValues int
	// RepeatedKeys lets a mapping have a key twice.
	RepeatedKeys bool
}

// Error is bad syntax, or a limit that was passed.
type Error struct {
	Line  int
	Cause string
}

func (e *Error) Error() string { return fmt.Sprintf("line %d: %s", e.Line, e.Cause) }

// Documents yields the root of each document in the text, and ends at the first [*Error].
func Documents(text string, limits Limits) iter.Seq2[Node, error] {
	return func(yield func(Node, error) bool) {
		if len(text) > limits.MaxBytes {
			yield(Node{}, &Error{1, fmt.Sprintf("%s may have at most %d bytes", limits.Subject, limits.MaxBytes)})
			return
		}
		p := newParser(text, limits)
		for {
			root, found := p.document()
			if p.err != nil {
				yield(Node{}, p.err)
				return
			}
			if !found || !yield(root, nil) {
				return
			}
		}
	}
}
