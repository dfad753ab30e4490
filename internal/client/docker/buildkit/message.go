package buildkit

import (
	"maps"
	"slices"

	"google.golang.org/protobuf/encoding/protowire"
)

// message is an encoded protocol buffer, edited in place of being decoded, so that the fields of any BuildKit version survive.
// BuildKit's own types would also bring gRPC, OpenTelemetry and its Go version into every module that imports acretest.
type message []byte

type field = protowire.Number

// split returns the values of a field of strings or messages, and the message without them.
func (m message) split(wanted field) (values []message, rest message) {
	for len(m) > 0 {
		number, kind, length := protowire.ConsumeField(m)
		if length < 0 {
			return values, append(rest, m...) // for the engine to refuse
		}
		if number == wanted && kind == protowire.BytesType {
			value, _ := protowire.ConsumeBytes(m[protowire.SizeTag(number):])
			values = append(values, value)
		} else {
			rest = append(rest, m[:length]...)
		}
		m = m[length:]
	}
	return values, rest
}

func (m message) all(f field) []message {
	values, _ := m.split(f)
	return values
}

func (m message) text(f field) string {
	values := m.all(f)
	if len(values) == 0 {
		return ""
	}
	return string(values[len(values)-1])
}

// add appends a value. A second value of a field that holds one message is merged into the first by whoever reads it.
func (m message) add(f field, value message) message {
	return protowire.AppendBytes(protowire.AppendTag(slices.Clip(m), f, protowire.BytesType), value)
}

func (m message) addNumber(f field, value uint64) message {
	return protowire.AppendVarint(protowire.AppendTag(slices.Clip(m), f, protowire.VarintType), value)
}

// edit replaces each value of a field.
func (m message) edit(f field, change func(message) message) message {
	values, rest := m.split(f)
	for _, value := range values {
		rest = rest.add(f, change(value))
	}
	return rest
}

func (m message) editText(f field, change func(string) string) message {
	return m.edit(f, func(value message) message { return message(change(string(value))) })
}

// The fields of an entry in a map.
const (
	entryKey   field = 1
	entryValue field = 2
)

// attributes reads a map of strings.
func (m message) attributes(f field) map[string]string {
	attributes := map[string]string{}
	for _, entry := range m.all(f) {
		attributes[entry.text(entryKey)] = entry.text(entryValue)
	}
	return attributes
}

func (m message) editAttributes(f field, change func(map[string]string)) message {
	attributes := m.attributes(f)
	change(attributes)
	_, rest := m.split(f)
	for _, key := range slices.Sorted(maps.Keys(attributes)) {
		rest = rest.add(f, message{}.add(entryKey, message(key)).add(entryValue, message(attributes[key])))
	}
	return rest
}
