package seed

import (
	"reflect"
	"slices"
	"strings"
	"sync"

	"github.com/acre-emulator/acre/internal/base/yamltree"
)

// fieldSet describes the fields of a struct that a seed can set.
type fieldSet struct {
	keys   []string
	fields []reflect.StructField
}

var fieldSets sync.Map

func fieldsOf(shape reflect.Type) *fieldSet {
	if known, ok := fieldSets.Load(shape); ok {
		return known.(*fieldSet)
	}
	set := new(fieldSet)
	for field := range shape.Fields() {
		if key := field.Tag.Get("yaml"); key != "" {
			set.keys, set.fields = append(set.keys, key), append(set.fields, field)
		}
	}
	fieldSets.Store(shape, set)
	return set
}

// checkShape compares the file with the type that it is decoded into, in the user's words and not Go's.
func (m *mistakes) checkShape(p place, what string, shape reflect.Type) {
	kind, given := shape.Kind(), p.node.Kind()
	if shape == reflect.TypeFor[textMap]() {
		kind = reflect.Map
	}
	switch {
	case p.node.IsNull():
	case kind == reflect.Pointer:
		m.checkShape(p, what, shape.Elem())
	case kind == reflect.Bool && (given != yamltree.Scalar || p.node.Expand().Decode(new(bool)) != nil):
		m.add(p, "%s must be true or false", what)
	case kind == reflect.String && given != yamltree.Scalar:
		m.add(p, "%s must be a single value", what)
	case kind == reflect.Slice && given != yamltree.Sequence:
		m.add(p, "%s must be a list, with a dash before each entry", what)
	case (kind == reflect.Map || kind == reflect.Struct) && given != yamltree.Mapping:
		m.add(p, "%s must be made of key: value pairs", what)
	case kind == reflect.Slice:
		anEntry := "an entry of " + what
		for entry := range p.node.Items() {
			if entry.IsNull() {
				m.add(place{p.file, entry}, "this entry of %s is empty", what)
			}
			m.checkShape(place{p.file, entry}, anEntry, shape.Elem())
		}
	case kind == reflect.Map:
		for key, value := range p.node.Pairs() {
			m.checkShape(place{p.file, key}, "a key", reflect.TypeFor[string]())
			m.checkShape(place{p.file, value}, key.Text(), reflect.TypeFor[string]())
		}
	case kind == reflect.Struct && shape != reflect.TypeFor[freeform]():
		m.checkFields(p, what, fieldsOf(shape))
	}
}

func (m *mistakes) checkFields(p place, what string, set *fieldSet) {
	for i, key := range set.keys {
		value := p.field(key)
		if given := value.node; value != p && !given.IsNull() && (given.Kind() != yamltree.Scalar || given.Text() != "") {
			m.checkShape(value, key, set.fields[i].Type)
		} else if set.fields[i].Tag.Get("seed") == "required" {
			m.add(value, "%s needs %s", what, key)
		} else if value != p && set.fields[i].Type.Kind() != reflect.String {
			m.checkShape(value, key, set.fields[i].Type)
		}
	}
	for key := range p.node.Pairs() {
		if !slices.Contains(set.keys, key.Text()) {
			m.add(place{p.file, key}, "%s has no %.200q: use %s", what, key.Text(), strings.Join(set.keys, ", "))
		}
	}
}
