package yamltree

import (
	"iter"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

// Kind is what a node is. An alias has the kind of what it names.
type Kind uint8

// The kinds of node.
const (
	Scalar Kind = iota + 1
	Sequence
	Mapping
	alias
)

// tree holds its records in the order of the text, so a collection is followed by all that is in it.
type tree struct {
	records []record
	scalars strings.Builder
	tags    map[int32]string
}

// record takes 16 bytes. A scalar's text is from:to in scalars, a collection ends before the record at to, and an alias names the one at from.
type record struct {
	kind           Kind
	style          uint8 // a yaml.Style
	line, from, to int32
}

// Node is a scalar, a sequence or a mapping. Two are equal if they stand at the same spot in the text.
type Node struct {
	tree *tree
	// spot is where the node stands, and index where its content does. They differ for an alias.
	spot, index int32
}

func (t *tree) node(spot int32) Node {
	if t.records[spot].kind == alias {
		return Node{t, spot, t.records[spot].from}
	}
	return Node{t, spot, spot}
}

// after returns the index of the next record that is not inside the one at index.
func (t *tree) after(index int32) int32 {
	if r := t.records[index]; r.kind == Sequence || r.kind == Mapping {
		return r.to
	}
	return index + 1
}

// Kind returns what the node is.
func (n Node) Kind() Kind { return n.tree.records[n.index].kind }

// Line counts from 1.
func (n Node) Line() int { return int(n.tree.records[n.spot].line) }

// Text returns a scalar with its quotes and escapes undone, and "" for anything else.
func (n Node) Text() string {
	if r := n.tree.records[n.index]; r.kind == Scalar {
		return n.tree.scalars.String()[r.from:r.to]
	}
	return ""
}

// IsPlain reports whether the node is a scalar with no quotes and no tag.
func (n Node) IsPlain() bool { return n.Kind() == Scalar && n.tree.records[n.index].style == 0 }

// IsNull reports whether the node is a scalar that is empty, or says null.
func (n Node) IsNull() bool {
	if n.IsPlain() {
		return slices.Contains([]string{"", "~", "null", "Null", "NULL"}, n.Text())
	}
	return n.Kind() == Scalar && n.tree.tags[n.index] == "!!null"
}

func (n Node) isMergeKey() bool {
	return n.Text() == "<<" && (n.IsPlain() || n.tree.tags[n.index] == "!!merge")
}

// Items yields the entries of a sequence, or a mapping's keys and values in turn.
func (n Node) Items() iter.Seq[Node] {
	return func(yield func(Node) bool) {
		for i, end := n.index+1, n.tree.after(n.index); i < end; i = n.tree.after(i) {
			if !yield(n.tree.node(i)) {
				return
			}
		}
	}
}

// Len counts what Items yields.
func (n Node) Len() (count int) {
	for range n.Items() {
		count++
	}
	return count
}

// Pairs yields a mapping's keys and values, and after them those that it takes in with << and does not have yet.
func (n Node) Pairs() iter.Seq2[Node, Node] {
	return func(yield func(key, value Node) bool) { n.pairs(nil, yield) }
}

func (n Node) pairs(taken map[string]bool, yield func(key, value Node) bool) bool {
	var merged Node
	for key, value := range n.ownPairs {
		if key.isMergeKey() && value.isMergeable() {
			merged = value
		} else if !taken[key.Text()] && !yield(key, value) {
			return false
		}
	}
	if taken == nil && merged.tree == nil {
		return true
	}
	if taken == nil {
		taken = map[string]bool{}
	}
	for key := range n.ownPairs {
		taken[key.Text()] = true
	}
	switch {
	case merged.tree == nil:
	case merged.Kind() == Mapping:
		return merged.pairs(taken, yield)
	default:
		for source := range merged.Items() {
			if !source.pairs(taken, yield) {
				return false
			}
		}
	}
	return true
}

func (n Node) ownPairs(yield func(key, value Node) bool) {
	if n.Kind() != Mapping {
		return
	}
	for i, end := n.index+1, n.tree.after(n.index); i < end; {
		value := n.tree.after(i)
		if !yield(n.tree.node(i), n.tree.node(value)) {
			return
		}
		i = n.tree.after(value)
	}
}

func (n Node) isMergeable() bool {
	if n.Kind() != Sequence {
		return n.Kind() == Mapping
	}
	for source := range n.Items() {
		if source.Kind() != Mapping {
			return false
		}
	}
	return true
}

// Expand returns the node as the library's, with aliases written out. That takes about 170 bytes for each key and value.
func (n Node) Expand() *yaml.Node {
	kinds := [...]yaml.Kind{Scalar: yaml.ScalarNode, Sequence: yaml.SequenceNode, Mapping: yaml.MappingNode}
	expanded := &yaml.Node{Kind: kinds[n.Kind()], Style: yaml.Style(n.tree.records[n.index].style), Tag: n.tree.tags[n.index], Value: n.Text(), Line: n.Line()}
	if expanded.Tag = expanded.ShortTag(); n.isMergeKey() {
		expanded.Tag = "!!merge"
	}
	for item := range n.Items() {
		expanded.Content = append(expanded.Content, item.Expand())
	}
	return expanded
}
