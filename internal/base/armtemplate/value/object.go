package value

import (
	"iter"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Up to this many members, a scan is as fast as an index.
const maxUnindexed = 16

// An Object keeps its members in the order they were added, and finds them
// without regard to case. As on Azure, it can hold keys that differ only in
// case; the exact spelling is then preferred, and otherwise the first.
// The zero Object is empty, and a nil *Object reads as empty.
type Object struct {
	members []member
	index   *index
}

type member struct {
	key   string
	value Value
}

// NewObject returns an empty object.
func NewObject() *Object { return &Object{} }

// Len returns the number of members.
func (o *Object) Len() int {
	if o == nil {
		return 0
	}
	return len(o.members)
}

// Get returns the member named key, and whether there is one.
func (o *Object) Get(key string) (Value, bool) {
	i := o.find(key)
	if i < 0 {
		return nil, false
	}
	return o.members[i].value, true
}

// Set adds a member, or replaces the value of the one that Get finds, which
// keeps its place and its spelling. It returns o.
func (o *Object) Set(key string, v Value) *Object {
	if i := o.find(key); i >= 0 {
		o.members[i].value = v
	} else {
		o.add(key, v)
	}
	return o
}

// SetExact is Set, but replaces only a member whose key is spelt the same.
func (o *Object) SetExact(key string, v Value) *Object {
	if i := o.findExact(key); i >= 0 {
		o.members[i].value = v
	} else {
		o.add(key, v)
	}
	return o
}

func (o *Object) add(key string, v Value) {
	if n := len(o.members); n >= maxUnindexed && n == cap(o.members) {
		// Doubling, as append does, would waste too much beside the index.
		o.members = append(make([]member, 0, n+n/4), o.members...)
	}
	o.members = append(o.members, member{key, v})
	switch {
	case len(o.members) <= maxUnindexed:
	case o.index == nil || o.index.full(o.members):
		o.index = newIndex(o.members)
	default:
		o.index.add(o.members, len(o.members)-1)
	}
}

// All yields the members in order.
func (o *Object) All() iter.Seq2[string, Value] {
	return func(yield func(string, Value) bool) {
		for i := range o.Len() {
			if !yield(o.members[i].key, o.members[i].value) {
				return
			}
		}
	}
}

// Keys returns the keys in order.
func (o *Object) Keys() []string {
	keys := make([]string, o.Len())
	for i := range keys {
		keys[i] = o.members[i].key
	}
	return keys
}

// Without returns a shallow copy of o that lacks the given keys.
func (o *Object) Without(keys ...string) *Object {
	rest := &Object{members: make([]member, 0, o.Len())}
	for key, v := range o.All() {
		if !slices.ContainsFunc(keys, func(other string) bool { return sameKey(key, other) }) {
			rest.add(key, v)
		}
	}
	return rest
}

// Pruned returns a copy of v whose objects, at any depth, lack the given keys and every member that is null.
func Pruned(v Value, keys ...string) Value {
	switch v := v.(type) {
	case Array:
		items := make(Array, len(v))
		for i, item := range v {
			items[i] = Pruned(item, keys...)
		}
		return items
	case *Object:
		object := NewObject()
		for key, member := range v.Without(keys...).All() {
			if member != nil {
				object.SetExact(key, Pruned(member, keys...))
			}
		}
		return object
	default:
		return v
	}
}

func (o *Object) find(key string) int {
	if o == nil {
		return -1
	}
	if o.index != nil {
		return o.index.find(o.members, key)
	}
	if i := slices.IndexFunc(o.members, func(m member) bool { return m.key == key }); i >= 0 {
		return i
	}
	return slices.IndexFunc(o.members, func(m member) bool { return sameKey(m.key, key) })
}

func (o *Object) findExact(key string) int {
	if i := o.find(key); i >= 0 && o.members[i].key == key {
		return i
	}
	return -1
}

// FoldKey returns one spelling for all keys that differ only in case.
func FoldKey(key string) string {
	return strings.Map(foldRune, key)
}

func foldRune(r rune) rune {
	if r < utf8.RuneSelf {
		return unicode.ToLower(r)
	}
	// A letter such as the Kelvin sign stays apart from the ASCII one it resembles.
	if folded := unicode.ToLower(unicode.ToUpper(r)); folded >= utf8.RuneSelf {
		return folded
	}
	return r
}

func sameKey(a, b string) bool {
	for a != "" && b != "" {
		left, leftSize := utf8.DecodeRuneInString(a)
		right, rightSize := utf8.DecodeRuneInString(b)
		if left != right && foldRune(left) != foldRune(right) {
			return false
		}
		a, b = a[leftSize:], b[rightSize:]
	}
	return a == b
}
