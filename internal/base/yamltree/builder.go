package yamltree

import (
	"go.yaml.in/yaml/v3"

	"github.com/acre-emulator/acre/internal/base/wire"
)

// builder adds records to a tree, within the limits.
type builder struct {
	Limits
	tree   *tree
	refuse func(line int, format string, args ...any)
	// spent and allowed count keys and values.
	spent, allowed int
	anchors        map[string]anchor
	// written is all so far with its aliases written out, and repeated the part that came from them.
	written, repeated extent
	// level is how many collections are open, and deepest how deep the innermost one has gone.
	level, deepest int32
}

type extent struct{ values, bytes int32 }

// anchor has no depth while its node is open.
type anchor struct {
	extent
	index, depth int32
}

// labels are what may stand before a node.
type labels struct {
	line        int
	anchor, tag string
}

func newBuilder(textSize int, limits Limits, refuse func(int, string, ...any)) builder {
	allowed := limits.FreeValues + textSize/limits.BytesPerValue
	// Room for the most there can be costs less than growing would.
	t := &tree{records: make([]record, 0, min(allowed, 2*textSize)+1), tags: map[int32]string{}}
	t.scalars.Grow(textSize)
	return builder{Limits: limits, tree: t, refuse: refuse, allowed: allowed, anchors: map[string]anchor{}}
}

func (t *tree) size() int32 { return int32(len(t.records)) }

func (b *builder) spend(line, values int) {
	if b.spent += values; b.spent > b.allowed {
		b.refuse(line, "%s of this size may have at most %d keys and values", b.Subject, b.allowed)
	}
}

func (b *builder) reach(line int, depth int32) {
	if b.deepest = max(b.deepest, b.level+depth); b.deepest > maxDepth {
		b.refuse(line, "%s may be nested at most %d levels deep", b.Subject, maxDepth)
	}
}

// add appends a record, and after it those that fill makes.
func (b *builder) add(l labels, r record, fill func()) {
	index, before, outer := b.tree.size(), b.written, b.deepest
	if l.tag != "" {
		b.spend(l.line, valuesPerLabel)
		b.tree.tags[index] = l.tag
		r.style |= uint8(yaml.TaggedStyle)
	}
	if l.anchor != "" {
		b.spend(l.line, valuesPerLabel)
		b.anchors[l.anchor] = anchor{index: index}
	}
	r.line, b.deepest = int32(l.line), 0
	b.spend(l.line, 1)
	b.reach(l.line, 1)
	b.tree.records = append(b.tree.records, r)
	b.written = extent{before.values + 1, before.bytes + r.to - r.from}
	fill()
	if l.anchor != "" && b.anchors[l.anchor].index == index {
		b.anchors[l.anchor] = anchor{extent{b.written.values - before.values, b.written.bytes - before.bytes}, index, b.deepest - b.level}
	}
	b.deepest = max(b.deepest, outer)
}

func (b *builder) addScalar(l labels, t token) {
	if t.to-t.from > wire.MaxJSONStringBytes {
		b.refuse(l.line, "a value may have at most %d bytes", wire.MaxJSONStringBytes)
	}
	b.add(l, record{kind: Scalar, style: uint8(t.style), from: int32(t.from), to: int32(t.to)}, func() {})
}

func (b *builder) addCollection(l labels, kind Kind, style yaml.Style, fill func()) {
	index := b.tree.size()
	b.add(l, record{kind: kind, style: uint8(style)}, func() {
		b.level++
		fill()
		b.level--
	})
	if b.tree.records[index].to = b.tree.size(); kind == Mapping {
		b.checkKeys(b.tree.node(index))
	}
}

func (b *builder) addAlias(line int, name string) {
	named, defined := b.anchors[name]
	if !defined {
		b.refuse(line, "unknown anchor '%.200s' referenced", name)
	} else if named.depth == 0 {
		b.refuse(b.tree.node(named.index).Line(), "the anchor %.200s contains itself", name)
	}
	b.written = extent{b.written.values + named.values, b.written.bytes + named.bytes}
	b.repeated = extent{b.repeated.values + named.values, b.repeated.bytes + named.bytes}
	if int(b.repeated.values) > b.RepeatedValues || int(b.repeated.bytes) > b.MaxBytes {
		b.refuse(line, "aliases may repeat at most %d values and %d bytes in all", b.RepeatedValues, b.MaxBytes)
	}
	b.spend(line, 1)
	b.reach(line, named.depth)
	b.tree.records = append(b.tree.records, record{kind: alias, line: int32(line), from: named.index})
}

func (b *builder) checkKeys(mapping Node) {
	keys, isKey := make([]Node, 0, maxKeys), false
	for key := range mapping.Items() {
		if isKey = !isKey; !isKey {
			continue
		}
		for _, earlier := range keys {
			if !b.RepeatedKeys && earlier.Kind() == key.Kind() && earlier.Text() == key.Text() {
				b.refuse(key.Line(), "mapping key %.200q already defined at line %d", key.Text(), earlier.Line())
				return
			}
		}
		if len(keys) == maxKeys {
			b.refuse(key.Line(), "a mapping may have at most %d keys", maxKeys)
			return
		}
		keys = append(keys, key)
	}
}
