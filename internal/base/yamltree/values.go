package yamltree

import (
	"encoding/json"
	"fmt"
	"strings"
)

// AsString returns a scalar as the library decodes it into a string: null is empty, and a tag must fit the text.
func (n Node) AsString() (string, error) {
	switch {
	case n.IsNull():
		return "", nil
	case n.tree.tags[n.index] == "":
		return n.Text(), nil
	}
	return decodeScalar[string](n)
}

func decodeScalar[T any](n Node) (value T, _ error) {
	if err := n.Expand().Decode(&value); err != nil {
		return value, &Error{n.Line(), strings.TrimPrefix(err.Error(), "yaml: ")}
	}
	return value, nil
}

// AppendJSON writes the node as JSON, with each key as text. Its error is an [*Error].
func (n Node) AppendJSON(out []byte) (_ []byte, err error) {
	switch start := len(out) + 1; n.Kind() {
	case Sequence:
		out = append(out, '[')
		for item := range n.Items() {
			if out, err = item.AppendJSON(separate(out, start)); err != nil {
				return nil, err
			}
		}
		return append(out, ']'), nil
	case Mapping:
		out = append(out, '{')
		for key, value := range n.Pairs() {
			if key.Kind() != Scalar {
				return nil, &Error{key.Line(), "a key must be a single value"}
			}
			name, _ := json.Marshal(key.Text())
			if out, err = value.AppendJSON(append(append(separate(out, start), name...), ':')); err != nil {
				return nil, err
			}
		}
		return append(out, '}'), nil
	default:
		value, err := decodeScalar[any](n)
		if err != nil {
			return nil, err
		}
		encoded, err := json.Marshal(value)
		if err != nil {
			return nil, &Error{n.Line(), fmt.Sprintf("JSON has no %.100s: put quotes around it", n.Text())}
		}
		return append(out, encoded...), nil
	}
}

// separate puts a comma before each entry but the first, which would begin at start.
func separate(out []byte, start int) []byte {
	if len(out) == start {
		return out
	}
	return append(out, ',')
}
