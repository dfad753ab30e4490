package schema

import (
	"encoding/json"
	"fmt"
	"reflect"
	"slices"
	"strings"
)

// Sent holds the paths to which a request gave a value, such as properties.policies.exportPolicy.
type Sent map[string]bool

// Put applies the body of a PUT or POST to the struct that target points to.
// Objects are merged, lists and maps are replaced, and null changes nothing.
// Every error is the client's, and its text may be shown to it.
func Put(body json.RawMessage, target any, version Version) (Sent, error) {
	return decoder{version: version, sent: Sent{}}.apply(body, target)
}

// Patch is [Put] for the body of a PATCH.
func Patch(body json.RawMessage, target any, version Version) (Sent, error) {
	return decoder{version: version, sent: Sent{}, patch: true}.apply(body, target)
}

// Reset gives their defaults to the fields that a PUT replaces.
func Reset[T any](target *T, defaults T, version Version) {
	reset(reflect.ValueOf(target).Elem(), reflect.ValueOf(defaults), version)
}

func reset(object, defaults reflect.Value, version Version) {
	for f, value := range fields(object, version) {
		switch initial := defaults.FieldByIndex(f.index); {
		case f.is("readonly") || f.is("kept"):
		case isObject(value.Type()):
			reset(value, initial, version)
		default:
			value.Set(initial)
		}
	}
}

// span is a part of the body. Unlike a [json.RawMessage] it is no copy, of which each level would make another.
type span []byte

func (s *span) UnmarshalJSON(text []byte) error {
	*s = text
	return nil
}

type decoder struct {
	version Version
	patch   bool
	sent    Sent
}

func (d decoder) apply(body json.RawMessage, target any) (Sent, error) {
	object := reflect.ValueOf(target).Elem()
	if err := d.object(span(body), object, ""); err != nil {
		return nil, err
	}
	return d.sent, d.checkRequired(object, "")
}

func (d decoder) value(raw span, value reflect.Value, path, enum string) error {
	switch t := value.Type(); {
	case t.Kind() == reflect.Pointer:
		if value.IsNil() {
			value.Set(reflect.New(t.Elem()))
		}
		return d.value(raw, value.Elem(), path, enum)
	case isObject(t):
		return d.object(raw, value, path)
	case t.Kind() == reflect.Slice:
		return d.list(raw, value, path, enum)
	default:
		return scalar(raw, value, path, enum)
	}
}

func (d decoder) object(raw span, object reflect.Value, path string) error {
	var members map[string]span
	if err := json.Unmarshal(raw, &members); err != nil || members == nil {
		return wrongType(path, "an object")
	}
	folded := make(map[string]span, len(members))
	for name, member := range members {
		if _, twice := folded[strings.ToLower(name)]; twice {
			return fmt.Errorf("%s is given twice", join(path, name))
		}
		folded[strings.ToLower(name)] = member
	}
	for f, value := range fields(object, d.version) {
		member, ok := folded[strings.ToLower(f.name)]
		if !ok || string(member) == "null" || f.is("readonly") || d.patch && f.is("fixed") {
			continue
		}
		d.sent[join(path, f.name)] = true
		if err := d.value(member, value, join(path, f.name), f.enum); err != nil {
			return err
		}
	}
	return nil
}

func (d decoder) list(raw span, list reflect.Value, path, enum string) error {
	var items []span
	if err := json.Unmarshal(raw, &items); err != nil {
		return wrongType(path, "an array")
	}
	list.Set(reflect.MakeSlice(list.Type(), len(items), len(items)))
	for i, item := range items {
		if err := d.value(item, list.Index(i), fmt.Sprintf("%s[%d]", path, i), enum); err != nil {
			return err
		}
	}
	return nil
}

func scalar(raw span, value reflect.Value, path, enum string) error {
	value.SetZero()
	// Azure takes a boolean in quotes, which is how az sends the default of --gc-enabled.
	if text := strings.ToLower(string(raw)); value.Kind() == reflect.Bool && (text == `"true"` || text == `"false"`) {
		value.SetBool(text == `"true"`)
		return nil
	}
	if err := json.Unmarshal(raw, value.Addr().Interface()); err != nil {
		return wrongType(path, describe(value.Type()))
	}
	if enum == "" {
		return nil
	}
	allowed := strings.Fields(enum)
	i := slices.IndexFunc(allowed, func(name string) bool { return strings.EqualFold(name, value.String()) })
	if i < 0 {
		return wrongType(path, "one of "+strings.Join(allowed, ", "))
	}
	value.SetString(allowed[i])
	return nil
}

func (d decoder) checkRequired(value reflect.Value, path string) error {
	value = reflect.Indirect(value)
	switch {
	case value.Kind() == reflect.Slice:
		for i := range value.Len() {
			if err := d.checkRequired(value.Index(i), fmt.Sprintf("%s[%d]", path, i)); err != nil {
				return err
			}
		}
	case value.IsValid() && isObject(value.Type()):
		for f, member := range fields(value, d.version) {
			if f.is("required") && member.IsZero() {
				return fmt.Errorf("%s is required", join(path, f.name))
			}
			if err := d.checkRequired(member, join(path, f.name)); err != nil {
				return err
			}
		}
	}
	return nil
}

func describe(t reflect.Type) string {
	switch t.Kind() {
	case reflect.String:
		return "a string"
	case reflect.Bool:
		return "true or false"
	case reflect.Map:
		return "an object whose members are each " + describe(t.Elem())
	case reflect.Pointer:
		return "an object"
	case reflect.Struct:
		return "an RFC 3339 time"
	default:
		return "a whole number"
	}
}

// wrongType does not repeat the value, which may be a secret.
func wrongType(path, want string) error {
	if path == "" {
		path = "the body"
	}
	return fmt.Errorf("%s must be %s", path, want)
}

func join(path, name string) string {
	return strings.TrimPrefix(path+"."+name, ".")
}
