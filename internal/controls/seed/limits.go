package seed

import (
	"fmt"

	"go.yaml.in/yaml/v3"

	"github.com/acre-emulator/acre/internal/base/wire"
)

const (
	// MaxBytes is the size of the largest seed.
	MaxBytes = 4 << 20
	// maxMarks bounds the parser's tree, which is built whole before anything can look at it.
	maxMarks = 150_000
	// maxKeys is low because the decoder compares each key of a mapping with every other.
	maxKeys  = 200
	maxDepth = 32
	// What aliases may repeat, in all.
	maxRepeatedValues = 100_000
	maxRepeatedBytes  = MaxBytes
	// maxEntries bounds how long other writers wait for a seed, and maxImages how many files it has open.
	maxEntries = 20_000
	maxImages  = 1000
)

// checkMarks counts the punctuation that can begin a value. To tell it from text would take a parser, so text counts too.
func checkMarks(file string, text []byte) error {
	marks, line := 0, 1
	for i, c := range text {
		switch c {
		case '\n':
			line++
		case ',', ':', '?', '[', '{':
			marks++
		case '-':
			if i+1 == len(text) || text[i+1] <= ' ' || text[i+1] > '~' { // YAML has line breaks beyond ASCII
				marks++
			}
		}
		if marks > maxMarks {
			return &Mistake{file, line, fmt.Sprintf("a seed may have at most %d of the marks , : ? [ { and -: split it into several", maxMarks)}
		}
	}
	return nil
}

// extent is the size of a node, with its aliases written out.
type extent struct{ values, bytes, depth int }

// treeCheck refuses a tree that is costly to decode. It visits each node once.
type treeCheck struct {
	file     string
	anchors  map[*yaml.Node]extent
	repeated extent
}

func checkTree(file string, root *yaml.Node) error {
	_, err := (&treeCheck{file: file, anchors: map[*yaml.Node]extent{}}).measure(root, 1)
	return err
}

func (c *treeCheck) measure(node *yaml.Node, level int) (size extent, err error) {
	at := place{c.file, node}
	size = extent{values: 1, bytes: len(node.Value), depth: 1}
	switch {
	case node.Kind == yaml.AliasNode:
		size, err = c.repeat(node)
	case node.Kind == yaml.MappingNode:
		err = at.checkKeys()
	case len(node.Value) > wire.MaxJSONStringBytes:
		err = at.mistake("a value may have at most %d bytes", wire.MaxJSONStringBytes)
	}
	if err != nil {
		return size, err
	}
	if level+size.depth-1 > maxDepth {
		return size, at.mistake("a seed may be nested at most %d levels deep", maxDepth)
	}
	for _, child := range node.Content {
		inner, err := c.measure(child, level+1)
		if err != nil {
			return size, err
		}
		size = extent{size.values + inner.values, size.bytes + inner.bytes, max(size.depth, inner.depth+1)}
	}
	if node.Anchor != "" {
		c.anchors[node] = size
	}
	return size, nil
}

func (c *treeCheck) repeat(alias *yaml.Node) (extent, error) {
	size, measured := c.anchors[alias.Alias]
	if !measured {
		return size, place{c.file, alias.Alias}.mistake("the anchor %s contains itself, or is in another document", alias.Value)
	}
	c.repeated.values += size.values
	c.repeated.bytes += size.bytes
	if c.repeated.values > maxRepeatedValues || c.repeated.bytes > maxRepeatedBytes {
		return size, place{c.file, alias}.mistake("aliases may repeat at most %d values and %d bytes in all", maxRepeatedValues, maxRepeatedBytes)
	}
	return size, nil
}

// checkKeys finds a repeated key before the decoder does, which would write an error for every pair of them.
func (p place) checkKeys() error {
	type spelling struct {
		kind yaml.Kind
		text string
	}
	lines := map[spelling]int{}
	for i := 0; i < len(p.node.Content); i += 2 {
		key := p.node.Content[i]
		if line, twice := lines[spelling{key.Kind, key.Value}]; twice {
			return place{p.file, key}.mistake("mapping key %.200q already defined at line %d", key.Value, line)
		}
		if len(lines) == maxKeys {
			return place{p.file, key}.mistake("a mapping may have at most %d keys", maxKeys)
		}
		lines[spelling{key.Kind, key.Value}] = key.Line
	}
	return nil
}

func (s *Seed) checkCounts() error {
	entries, images := len(s.Principals)+len(s.Groups)+len(s.Registries)+len(s.RoleAssignments), 0
	for _, r := range s.Registries {
		entries, images = entries+len(r.Tokens), images+len(r.Images)
	}
	switch {
	case entries > maxEntries:
		return s.top().mistake("a seed may have at most %d principals, groups, registries, tokens and role assignments in all: split it into several", maxEntries)
	case images > maxImages:
		return s.top().mistake("a seed may have at most %d images: split it into several", maxImages)
	}
	return nil
}
