package seed

import (
	"reflect"
	"slices"

	"github.com/acre-emulator/acre/internal/base/wire"
)

// decode fills a value from a node that has passed checkShape. The library's decoder would need a tree ten times as large.
func decode(p place, into reflect.Value) error {
	switch kind := into.Kind(); {
	case p.node.IsNull():
	case into.Type() == reflect.TypeFor[freeform]():
		into.Set(reflect.ValueOf(freeform{p}))
	case into.Type() == reflect.TypeFor[textMap]():
		texts, err := decodeTextMap(p)
		into.Set(reflect.ValueOf(texts))
		return err
	case kind == reflect.Struct:
		set := fieldsOf(into.Type())
		for key, value := range p.node.Pairs() {
			field := set.fields[slices.Index(set.keys, key.Text())]
			if err := decode(place{p.file, value}, into.FieldByIndex(field.Index)); err != nil {
				return err
			}
		}
	case kind == reflect.Slice:
		count, i := p.node.Len(), 0
		into.Set(reflect.MakeSlice(into.Type(), count, count))
		for entry := range p.node.Items() {
			if err := decode(place{p.file, entry}, into.Index(i)); err != nil {
				return err
			}
			i++
		}
	case kind == reflect.String:
		text, err := p.node.AsString()
		into.SetString(text)
		return err
	default:
		return p.node.Expand().Decode(into.Addr().Interface())
	}
	return nil
}

// textMap holds the pairs of a map[string]string, the smallest of which would take 300 bytes.
type textMap [][2]string

func decodeTextMap(p place) (textMap, error) {
	texts := make(textMap, 0, p.node.Len()/2)
	for key, value := range p.node.Pairs() {
		text, err := value.AsString()
		if err != nil {
			return nil, err
		}
		if !key.IsNull() {
			texts = append(texts, [2]string{key.Text(), text})
		}
	}
	return texts, nil
}

// toMap is nil if the seed gave none, which is not the same as empty.
func (t textMap) toMap() map[string]string {
	if t == nil {
		return nil
	}
	texts := make(map[string]string, len(t))
	for _, pair := range t {
		texts[pair[0]] = pair[1]
	}
	return texts
}

// freeform is a mapping that goes to ARM as it is, or nothing. It is decoded only when it is used, since maps cost far more than their text.
type freeform struct{ at place }

func (f freeform) has(key string) bool { return f.at != place{} && f.at.field(key) != f.at }

// json returns the mapping as an object, if it is within ARM's limits.
func (f freeform) json() ([]byte, error) {
	if (f.at == place{}) {
		return []byte("{}"), nil
	}
	text, err := f.at.node.AppendJSON(nil)
	if err != nil {
		return nil, fromYAML(f.at.file, err)
	}
	if err := wire.CheckJSON(text); err != nil {
		return nil, f.at.mistake("ARM cannot take this: %v", err)
	}
	return text, nil
}
