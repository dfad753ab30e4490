// Package schema moves Go structs to and from ARM's JSON, one api-version at a time.
//
// Beside json, a field may have three tags:
//
//	Mode string `json:"mode" arm:"required,fixed" enum:"ReadOnly ReadWrite" versions:"2021-08-01+"`
//
// The arm tag lists any of these:
//
//	required  must have a value once the request is applied
//	readonly  is ignored in requests
//	fixed     is ignored in a PATCH
//	kept      keeps its value when a PUT leaves it out
//	secret    is never in a response
//
// The enum tag lists the values of a string, or of the strings in a list. Requests may
// spell them in any case. The versions tag says which api-versions have the field, in the
// form that [Version.In] takes; to the others it is invisible, and they cannot change it.
package schema

import (
	"encoding/json"
	"iter"
	"reflect"
	"slices"
	"strings"
)

type field struct {
	name  string
	index []int
	tag   reflect.StructTag
}

// is reports whether the field's arm or json tag has the option.
func (f field) is(option string) bool {
	return slices.Contains(strings.Split(f.tag.Get("arm"), ","), option) ||
		slices.Contains(strings.Split(f.tag.Get("json"), ",")[1:], option)
}

// fields yields the fields that a struct has in a version, those of embedded structs included.
func fields(object reflect.Value, version Version) iter.Seq2[field, reflect.Value] {
	return func(yield func(field, reflect.Value) bool) {
		for _, f := range reflect.VisibleFields(object.Type()) {
			name, _, _ := strings.Cut(f.Tag.Get("json"), ",")
			if name == "" || name == "-" || !version.In(f.Tag.Get("versions")) {
				continue
			}
			if !yield(field{name: name, index: f.Index, tag: f.Tag}, object.FieldByIndex(f.Index)) {
				return
			}
		}
	}
}

// isObject reports whether values of the type are handled field by field.
func isObject(t reflect.Type) bool {
	return t.Kind() == reflect.Struct && !marshalsItself(t)
}

func marshalsItself(t reflect.Type) bool {
	return t.Implements(reflect.TypeFor[json.Marshaler]())
}
